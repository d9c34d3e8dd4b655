/** OpenAI's protocol: its requests as tasks, and their steps as its JSON. */
package dev.latq.internal.server.openai;
