/** The device that runs operations as kernels. */
package dev.latq.internal.device.opencl;
