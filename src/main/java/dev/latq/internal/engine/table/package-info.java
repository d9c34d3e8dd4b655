/** The published product, through a table of a Voronoi code's blocks. */
package dev.latq.internal.engine.table;
