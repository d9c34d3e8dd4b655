/** The stages as launches of the kernels. */
package dev.latq.internal.backend.opencl;
