/** Copies of loaded matrices on disk, which a later start maps. */
package dev.latq.internal.model.copies;
