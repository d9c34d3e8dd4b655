/** What all file formats share: tensors, element types, bounded reading and messages. */
package dev.latq.internal.format;
