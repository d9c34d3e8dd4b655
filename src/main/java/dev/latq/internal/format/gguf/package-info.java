/** The GGUF format. */
package dev.latq.internal.format.gguf;
