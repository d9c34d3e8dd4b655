/** Devices, buffers, programs and launches: the only user of JOCL. */
package dev.latq.internal.backend.opencl;
