/** The family of nested-lattice codes. */
package dev.latq.internal.voronoi;
