/**
 * Chats with quantized language models, and continues texts. Start at {@link
 * dev.latq.chat.TextModel}.
 */
package dev.latq.chat;
