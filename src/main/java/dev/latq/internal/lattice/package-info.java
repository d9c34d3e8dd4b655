/** Lattices and Voronoi codes: pure integer mathematics. */
package dev.latq.internal.lattice;
