/** A prompt's token ids and its logits, as .npy files. */
package dev.latq.internal.batch.tokens;
