/** Whole models, plain or quantized, open for reading. */
package dev.latq.internal.batch.model;
