/** What weights and activations tell the encoder: column scales and error feedback. */
package dev.latq.internal.engine.calibration;
