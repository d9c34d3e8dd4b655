/** latq's own files: safetensors that hold coded matrices. See docs/format.md. */
package dev.latq.internal.format.container;
