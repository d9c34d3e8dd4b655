package dev.latq.internal.trellis;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.Fields;
import dev.latq.internal.family.CodeOperations;
import dev.latq.internal.family.Family;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.slf4j.LoggerFactory;

/** Rows are coded in bands, along rings that run down their columns. */
public final class TrellisFamily implements Family {
  private static final Set<Lattice> LATTICES = Set.of(Lattice.TRELLIS);

  @Override
  public Set<Lattice> lattices() {
    return LATTICES;
  }

  @Override
  public double usualBits() {
    return 4;
  }

  @Override
  public double mostBits() {
    return 6;
  }

  @Override
  public double roundDown(double bits) {
    return Math.max(1, Math.floor(4 * bits) / 4);
  }

  @Override
  public boolean hasStates() {
    return true;
  }

  @Override
  public double admit(Scheme scheme) {
    double bits = scheme.bits();
    refuse(scheme.q().isPresent(), "no nesting ratio; set the bits in place of q");
    refuse(scheme.dither().isPresent(), "no dither; leave that out, or take a lattice");
    refuse(scheme.firstFit(), "no scales to fit; leave first fit out, or take a lattice");
    refuse(
        scheme.entropyCoding(),
        "no scale indices to entropy-code; leave that out, or take a lattice");
    refuse(
        bits < 1 || bits > mostBits(),
        "rates from 1 to 6 bits, but not " + bits + "; for that take e8");
    double rounded = roundDown(bits);
    if (rounded != bits) {
      LoggerFactory.getLogger(Scheme.class)
          .info(
              "The trellis's rates come in quarters: {} bits are rounded down to {}",
              bits,
              rounded);
    }
    return rounded;
  }

  private static void refuse(boolean wrong, String reason) {
    if (wrong) {
      throw new IllegalArgumentException("the trellis has " + reason);
    }
  }

  @Override
  public CodeChoice choose(Scheme scheme) {
    return TrellisTables.choose(scheme);
  }

  @Override
  public Code read(Lattice lattice, Fields fields) {
    return TrellisCode.read(fields);
  }

  @Override
  public CodeOperations operations(Code code) {
    return new TrellisOperations((TrellisCode) code);
  }

  /**
   * Every width of the fields, of the extra bits and of the window; levels in cells and not; every
   * way to fold a band; and sums beyond 32 bits. A simulator takes minutes for a large search, so
   * there it gets one ring.
   */
  @Override
  public List<Specimen> specimens(boolean small) {
    Scheme usual = scheme(4, 256);
    List<Specimen> specimens = new ArrayList<>();
    specimens.add(Specimen.usual(usual, true));
    int[][] shapes =
        small
            ? new int[][] {{1, 1}, {2, 40}, {35, 17}}
            : new int[][] {
              {1, 1}, {1, 4100}, {3, 700}, {4, 64}, {300, 129}, {2049, 40}, {1024, 448}
            };
    for (int[] shape : shapes) {
      specimens.add(new Specimen(usual, true, shape[0], shape[1]));
    }
    specimens.add(Specimen.usual(scheme(4.75, small ? 256 : 1024), true));
    for (Scheme scheme :
        List.of(
            scheme(1.25, 256),
            scheme(2.75, 256),
            scheme(5.5, small ? 256 : 4096),
            scheme(6, 256))) {
      specimens.add(Specimen.usual(scheme, false));
    }
    specimens.add(
        small
            ? new Specimen(scheme(4, 4096), false, 2, 16)
            : new Specimen(scheme(3, 256), false, 33, 270_000));
    return specimens;
  }

  private static Scheme scheme(double bits, int states) {
    return Scheme.bits(bits).withLattice(Lattice.TRELLIS).withStates(states);
  }
}
