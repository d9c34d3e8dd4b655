/** Draws answers from a model: one at a time, or many in one batch. */
package dev.latq.internal.generation;
