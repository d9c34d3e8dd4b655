/** One pass over a model's layers, on one device or several. */
package dev.latq.internal.model.decoder;
