/** What any device offers: tensors, streams of operations on them, and lists of launches. */
package dev.latq.internal.device;
