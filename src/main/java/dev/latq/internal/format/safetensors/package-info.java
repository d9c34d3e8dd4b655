/** The safetensors format. */
package dev.latq.internal.format.safetensors;
