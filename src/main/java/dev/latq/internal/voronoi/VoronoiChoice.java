package dev.latq.internal.voronoi;

import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Finds the Voronoi code with the least error that a scheme allows. */
public final class VoronoiChoice {
  /** From this rate on, dropping coordinates costs more than the bits that it frees can gain. */
  private static final double SKETCH_BELOW = 1.75;

  /** A dither needs finer values than bytes have. */
  private static final int WIDENING = 16;

  /**
   * Over q, the room left in the cell for a dither. Overloads are the one error that two encodings
   * share, and this about halves them for 0.1 dB.
   */
  private static final double DITHER_MARGIN = 0.4;

  /** Keeps the dither apart from a rotation with the same seed. */
  private static final long DITHER_STREAM = 0x6469746865720000L;

  private VoronoiChoice() {}

  public static CodeChoice of(Scheme scheme) {
    CodeChoice choice =
        scheme.q().isPresent()
            ? new CodeChoice(banks(scheme, scheme.q().getAsInt()).get(0), 1)
            : best(scheme);
    return scheme.dither().isPresent()
        ? new CodeChoice(
            dithered((Search) choice.tuning(), scheme.dither().getAsLong()), choice.share())
        : choice;
  }

  private static List<Search> banks(Scheme scheme, int q) {
    return scheme.firstFit()
        ? List.of(ScaleBanks.firstFit(scheme.lattice(), q))
        : ScaleBanks.fitted(scheme.lattice(), q);
  }

  private static CodeChoice best(Scheme scheme) {
    CodeChoice best = null;
    int largest = (int) Math.min(256, Math.max(4, StrictMath.pow(2, scheme.bits())));
    // Indices take 4 bits per weight at most, and a smaller q than that allows is never better.
    int smallest = Math.max(2, largest / (scheme.firstFit() ? 17 : 2));
    for (int q = smallest; q <= largest; q++) {
      for (Search search : banks(scheme, q)) {
        CodeChoice choice =
            new CodeChoice(search, Math.min(1, scheme.bits() / search.code().rate()));
        if ((choice.share() == 1 || scheme.bits() < SKETCH_BELOW)
            && (best == null || choice.twoSidedError() < best.twoSidedError())) {
          best = choice;
        }
      }
    }
    if (best == null) {
      throw new LatqException(
          "no code fits in " + scheme.bits() + " bits with these options; raise the bits or set q");
    }
    return best;
  }

  /** Centres the cell on a point drawn uniformly from the lattice's own cell. */
  private static Search dithered(Search search, long seed) {
    VoronoiCode code = search.code();
    Search wide = search;
    if (code.fitsBytes()) {
      List<Integer> multipliers = code.multipliers().stream().map(m -> m * WIDENING).toList();
      wide =
          search
              .withCode(multipliers, code.centre(), VoronoiCode.SHORT_LIMIT)
              .withUnit(search.unit() * WIDENING);
    }
    if (!search.firstFit()) {
      wide = wide.withUnit(wide.unit() * (1 - DITHER_MARGIN / code.q()));
    }
    IntegerLattice geometry = code.geometry();
    SplitMix random = new SplitMix(seed ^ DITHER_STREAM);
    int unit = 1 << wide.fractionBits();
    int[] drawn = new int[geometry.dimension()];
    Arrays.setAll(drawn, i -> random.below(geometry.period() * unit));
    int[] nearest = geometry.nearest(drawn, unit);
    List<Integer> centre = new ArrayList<>();
    for (int i = 0; i < drawn.length; i++) {
      centre.add((drawn[i] - nearest[i] * unit) << (VoronoiCode.CENTRE_BITS - wide.fractionBits()));
    }
    return wide.withCentre(centre);
  }
}
