/**
 * The Java path that users get: the reference, with faster products and a compact layout for E8.
 * Tests hold it to the reference bit for bit.
 */
package dev.latq.internal.backend.fast;
