/** Whole matrices: cuts them into chunks and leads each through the stages of some device. */
package dev.latq.internal.codec;
