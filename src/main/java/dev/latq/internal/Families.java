package dev.latq.internal;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.family.CodeOperations;
import dev.latq.internal.family.Family;
import dev.latq.internal.trellis.TrellisFamily;
import dev.latq.internal.voronoi.VoronoiFamily;
import java.util.List;

/** The table of families of codes. Nothing else knows which there are. */
public final class Families {
  public static final List<Family> ALL = List.of(new VoronoiFamily(), new TrellisFamily());

  private Families() {}

  public static Family of(Lattice lattice) {
    for (Family family : ALL) {
      if (family.lattices().contains(lattice)) {
        return family;
      }
    }
    throw new IllegalStateException("no family has " + lattice);
  }

  public static CodeChoice choose(Scheme scheme) {
    return of(scheme.lattice()).choose(scheme);
  }

  public static CodeOperations operations(Code code) {
    return of(code.lattice()).operations(code);
  }
}
