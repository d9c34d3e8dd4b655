/** Calibrates a language model while it is quantized, by running it. */
package dev.latq.internal.batch.calibrate;
