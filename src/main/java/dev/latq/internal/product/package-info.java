/** Coded matrices that stay on a device, and their products, for any code. */
package dev.latq.internal.product;
