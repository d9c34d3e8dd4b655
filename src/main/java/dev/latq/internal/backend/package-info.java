/** The stages, by job, that the Java reference and OpenCL both implement with the same bits. */
package dev.latq.internal.backend;
