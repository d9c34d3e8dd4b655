/** Products of two files. */
package dev.latq.internal.batch.product;
