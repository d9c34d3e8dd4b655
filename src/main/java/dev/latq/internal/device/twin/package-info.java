/** Runs every operation on a device and by its specification, and compares the results. */
package dev.latq.internal.device.twin;
