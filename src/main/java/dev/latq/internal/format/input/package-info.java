/** Opens a weight file of any format, by its content. */
package dev.latq.internal.format.input;
