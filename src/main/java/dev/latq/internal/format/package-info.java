/**
 * Reads weight files and model folders as streams of little-endian bytes, whatever their format.
 * Every input is untrusted: see {@link dev.latq.internal.format.Limits}.
 */
package dev.latq.internal.format;
