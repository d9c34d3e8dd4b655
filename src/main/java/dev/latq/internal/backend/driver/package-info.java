/**
 * Devices, programs, queues and buffers: all that calls OpenCL, and nothing of what the kernels do.
 */
package dev.latq.internal.backend.driver;
