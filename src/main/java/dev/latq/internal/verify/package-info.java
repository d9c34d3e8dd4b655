/** The suite that holds every kernel to the Java reference, on any device. */
package dev.latq.internal.verify;
