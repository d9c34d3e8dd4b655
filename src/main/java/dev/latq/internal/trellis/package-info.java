/** The trellis code: a convolutional code down the columns of a band of rows. */
package dev.latq.internal.trellis;
