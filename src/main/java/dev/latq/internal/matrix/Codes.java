package dev.latq.internal.matrix;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.Fields;
import dev.latq.internal.lattice.VoronoiChoice;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.trellis.TrellisCode;
import dev.latq.internal.trellis.TrellisTables;
import java.util.function.BiFunction;
import java.util.function.Function;

/** The table of codes: which one a scheme asks for, and which one a file describes. */
public final class Codes {
  private record Family(
      Function<Scheme, CodeChoice> choose, BiFunction<Lattice, Fields, Code> read) {}

  private static final Family VORONOI = new Family(VoronoiChoice::of, VoronoiCode::read);

  private static final Family TRELLIS =
      new Family(TrellisTables::choose, (lattice, fields) -> TrellisCode.read(fields));

  private Codes() {}

  private static Family family(Lattice lattice) {
    return switch (lattice) {
      case Z, D3, A3STAR, D4, E8, LEECH -> VORONOI;
      case TRELLIS -> TRELLIS;
    };
  }

  public static CodeChoice choose(Scheme scheme) {
    return family(scheme.lattice()).choose.apply(scheme);
  }

  /** Throws IllegalArgumentException if the fields describe no code. */
  public static Code read(Lattice lattice, Fields fields) {
    return family(lattice).read.apply(lattice, fields);
  }
}
