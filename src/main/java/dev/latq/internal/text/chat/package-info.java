/** Conversations to prompts, and drawn tokens to answers. Start at ModelText. */
package dev.latq.internal.text.chat;
