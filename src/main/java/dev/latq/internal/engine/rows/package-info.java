/** Leads a matrix through the stages of encoding or decoding, chunk by chunk. */
package dev.latq.internal.engine.rows;
