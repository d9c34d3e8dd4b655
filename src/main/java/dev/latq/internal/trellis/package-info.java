/** The family of trellis codes. */
package dev.latq.internal.trellis;
