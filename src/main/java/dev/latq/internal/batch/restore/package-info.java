/** From quantized files back to floats. */
package dev.latq.internal.batch.restore;
