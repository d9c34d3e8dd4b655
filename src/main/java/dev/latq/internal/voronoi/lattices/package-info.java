/** The lattices, and the search for the nearest point of each. */
package dev.latq.internal.voronoi.lattices;
