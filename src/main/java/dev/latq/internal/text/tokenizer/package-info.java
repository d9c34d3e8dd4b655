/** Text to tokens and back, by the steps that a model's tokenizer.json lists. */
package dev.latq.internal.text.tokenizer;
