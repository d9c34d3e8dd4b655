/** Products and factorizations of float matrices, with the same bits on every device. */
package dev.latq.internal.dense;
