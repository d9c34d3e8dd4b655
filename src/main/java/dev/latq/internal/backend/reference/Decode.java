package dev.latq.internal.backend.reference;

import dev.latq.internal.lattice.IntegerLattice;
import dev.latq.internal.lattice.VoronoiCode;

/** The decoder of single blocks, for one thread. */
public final class Decode {
  private final IntegerLattice lattice;
  private final int q;
  private final int[] centre;
  private final int[] scaled;
  private final int[] coarse;

  public Decode(VoronoiCode code) {
    lattice = code.geometry();
    q = code.q();
    centre = code.centre().stream().mapToInt(z -> z).toArray();
    scaled = new int[centre.length];
    coarse = new int[centre.length];
  }

  /** Replaces a block's digits by the point of their coset that is nearest to the centre. */
  public void toPoint(int[] block) {
    lattice.toPoint(block);
    for (int i = 0; i < block.length; i++) {
      scaled[i] = (block[i] << VoronoiCode.CENTRE_BITS) - centre[i];
    }
    lattice.nearest(scaled, q << VoronoiCode.CENTRE_BITS, coarse);
    for (int i = 0; i < block.length; i++) {
      block[i] -= q * coarse[i];
    }
  }
}
