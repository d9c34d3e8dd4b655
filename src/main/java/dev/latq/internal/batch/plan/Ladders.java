package dev.latq.internal.batch.plan;

import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.family.Family;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.matrix.RowFormat;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** The rates that a scheme's code offers to a weight, and what each costs and leaves. */
final class Ladders {
  /** Bits from one rate to the next. */
  static final double FINE = 1.0 / 32;

  static final double COARSE = 0.5;

  private static final double MOST_BITS = 8;

  /** A lattice's best rates are whole bits and this much for the scale indices. */
  private static final double INDEX_BITS = 0.125;

  /** Rates that code a row of this length alike are taken to be the same. */
  private static final int TYPICAL_COLUMNS = 4096;

  /** The noise is the error over what is left of the weights, which a coarse code shrinks. */
  record Rung(Scheme scheme, long bytes, double noise) {
    static Rung of(Weight weight, Scheme scheme) {
      TensorLayout layout = weight.layout(scheme);
      double error =
          MatrixEngine.expectedError(Objects.requireNonNull(layout.matrix()).rowFormat());
      return new Rung(scheme, layout.storedBytes(), error / (1 - error));
    }
  }

  private final List<Scheme> schemes = new ArrayList<>();
  private final Map<List<Integer>, List<Rung>> byShape = new HashMap<>();

  Ladders(Scheme base, double step) {
    Set<RowFormat> seen = new HashSet<>();
    for (double bits = INDEX_BITS; bits < MOST_BITS + step; bits += step) {
      Scheme scheme = Rates.at(base, offered(base, Math.min(MOST_BITS, bits)));
      if (exists(scheme) && seen.add(MatrixEngine.rowFormat(scheme, TYPICAL_COLUMNS))) {
        schemes.add(scheme);
      }
    }
  }

  /** The nearest rate that a scheme takes without a word. */
  private static double offered(Scheme base, double bits) {
    Family family = Families.of(base.lattice());
    return bits <= family.mostBits() + INDEX_BITS ? family.roundDown(bits) : bits;
  }

  private static boolean exists(Scheme scheme) {
    try {
      MatrixEngine.rowFormat(scheme, TYPICAL_COLUMNS);
      return true;
    } catch (LatqException noCodeFits) {
      return false;
    }
  }

  /** Rising in bytes and falling in noise. */
  List<Rung> of(Weight weight) {
    return byShape.computeIfAbsent(List.of(weight.rows(), weight.columns()), key -> build(weight));
  }

  private List<Rung> build(Weight weight) {
    List<Rung> all = new ArrayList<>();
    schemes.forEach(scheme -> all.add(Rung.of(weight, scheme)));
    all.sort(Comparator.comparingLong(Rung::bytes).thenComparingDouble(Rung::noise));
    List<Rung> useful = new ArrayList<>();
    for (Rung rung : all) {
      if (useful.isEmpty() || rung.noise < useful.get(useful.size() - 1).noise) {
        useful.add(rung);
      }
    }
    return useful;
  }
}
