/** Measures what quantizing has done to a language model's predictions. */
package dev.latq.internal.batch.evaluate;
