/** Matrices that stay on a device, and their products. */
package dev.latq.internal.engine.product;
