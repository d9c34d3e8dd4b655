/** Encodes, decodes and multiplies whole matrices on the devices that it chooses. */
package dev.latq.internal.engine;
