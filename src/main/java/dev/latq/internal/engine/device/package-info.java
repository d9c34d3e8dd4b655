/** Shares work among devices, and replaces one that fails. */
package dev.latq.internal.engine.device;
