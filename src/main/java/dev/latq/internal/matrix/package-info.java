/**
 * Float and coded matrices as streams of rows: what files, the codec and the back ends exchange.
 */
package dev.latq.internal.matrix;
