/** The operations between floats and rotated integers, which every code shares. */
package dev.latq.internal.rows;
