/** Compares a model's operations on a device with their specifications. */
package dev.latq.internal.model.checks;
