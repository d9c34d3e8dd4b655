/** A model's weights: where they come from, and how they lie on a device. */
package dev.latq.internal.model.weights;
