/**
 * Runs quantized language models, with the same logits on every device and for any batching. Start
 * at {@link dev.latq.model.LanguageModel}.
 */
package dev.latq.model;
