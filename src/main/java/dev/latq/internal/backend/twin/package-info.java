/** A device and the Java reference run side by side, compared after every stage. */
package dev.latq.internal.backend.twin;
