/** Decides from headers alone what a quantization will write. */
package dev.latq.internal.batch.plan;
