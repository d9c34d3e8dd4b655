/**
 * Float and coded matrices as streams of rows: what files, the engine and the back ends exchange.
 */
package dev.latq.internal.matrix;
