/** Runs all of a text through one layer after the other, so that only one is in memory. */
package dev.latq.internal.model.layerwise;
