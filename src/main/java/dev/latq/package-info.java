/**
 * Compresses weight matrices with nested-lattice codes and multiplies them in integers, with the
 * same bits on every device. Start at {@link dev.latq.Engine}. Only this package is public API.
 */
package dev.latq;
