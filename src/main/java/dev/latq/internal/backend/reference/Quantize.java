package dev.latq.internal.backend.reference;

import dev.latq.internal.lattice.IntegerLattice;
import dev.latq.internal.lattice.Lanes;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.util.Arrays;

/**
 * The encoder: each lane codes one group of blocks, and no lane depends on another.
 *
 * <p>It tries the multipliers from the largest down, and keeps the one with the least error. An
 * overloaded block shrinks toward the origin until it is a codeword, or until its error or too many
 * attempts rule the multiplier out. Under the largest multiplier nothing is ruled out, so that
 * every input gets a code that decodes to the point that was meant.
 */
final class Quantize {
  /** Per lane, after the constructor: the index of its multiplier. */
  final int[] indices;

  /** By block, coordinate and lane: the points that were chosen. */
  final int[][][] points;

  private final Search search;
  private final VoronoiCode code;
  private final IntegerLattice lattice;
  private final int lanes;
  private final int[][] scaled;
  private final int[][] y;

  /** Of the best multiplier so far. */
  private final int[] least;

  Quantize(Search search, int[][][] input) {
    this.search = search;
    code = search.code();
    lattice = code.geometry();
    lanes = input[0][0].length;
    scaled = new int[lattice.dimension()][lanes];
    y = new int[lattice.dimension()][lanes];
    points = new int[input.length][lattice.dimension()][lanes];
    indices = new int[lanes];
    least = filled(Search.MAX_ERROR + 1);
    int[][][] candidate = new int[input.length][lattice.dimension()][lanes];
    for (int index = code.multipliers().size() - 1; index >= 0; index--) {
      int[] alive = filled(-1);
      int[] error = new int[lanes];
      for (int block = 0; block < input.length; block++) {
        fit(input[block], index, alive, error, candidate[block]);
      }
      for (int block = 0; block < input.length; block++) {
        select(points[block], alive, candidate[block]);
      }
      Lanes.select(indices, alive, filled(index));
      if (!search.firstFit()) {
        Lanes.select(least, alive, error);
      }
    }
  }

  /** Finds a codeword for x in the lanes that are alive and adds its error, or rules them out. */
  private void fit(int[][] x, int index, int[] alive, int[] error, int[][] found) {
    int m = code.multiplier(index);
    int bits = search.fractionBits();
    int[] before = error.clone();
    int[] pending = alive.clone();
    for (int attempt = 0; any(pending); attempt++) {
      int rest =
          Math.max(0, Search.FULL_SHRINK - search.shrinkStep() * attempt * (attempt + 3) / 4);
      int reciprocal = search.reciprocal(index) * rest / Search.FULL_SHRINK;
      boolean shifted = code.shifted();
      for (int i = 0; i < x.length; i++) {
        toLatticeUnits(
            x[i], reciprocal, search.bound(index), shifted ? centre(i, bits) : 0, scaled[i]);
      }
      lattice.nearest(scaled, 1 << bits, y, pending);
      int[] sum = before.clone();
      int[] peak = new int[lanes];
      int up = search.inputBits() - 1;
      int down = search.distanceShift();
      for (int i = 0; i < x.length; i++) {
        addError(x[i], y[i], m << up, VoronoiCode.offset(m, code.centre().get(i)) << up, down, sum);
        Lanes.affine(scaled[i], y[i], 1 << bits, -centre(i, bits));
        Lanes.largestSize(peak, scaled[i]);
      }
      int[] hopeful = pending.clone();
      saturate(sum);
      keepBelowLeast(sum, least, hopeful);
      int[] fits = hopeful.clone();
      if (rest > 0) {
        keepWithin(peak, search.peak(index), fits);
        lattice.keepInside(scaled, code.q() << bits, fits);
      }
      select(found, pending, y);
      Lanes.select(error, pending, sum);
      boolean last = attempt == search.attempts() - 1 && index < code.multipliers().size() - 1;
      Lanes.select(alive, pending, last ? fits : hopeful);
      keepUnfit(alive, fits, pending);
    }
  }

  private int centre(int i, int bits) {
    return code.centre().get(i) >> (VoronoiCode.CENTRE_BITS - bits);
  }

  private static void toLatticeUnits(int[] x, int reciprocal, int bound, int centre, int[] out) {
    for (int k = 0; k < x.length; k++) {
      out[k] = Lanes.max(-bound, Lanes.min(bound, (x[k] * reciprocal + (1 << 14)) >> 15)) + centre;
    }
  }

  /** On halved values, so that a difference fits in 16 bits. */
  private static void addError(int[] x, int[] y, int m, int offset, int down, int[] sum) {
    for (int k = 0; k < x.length; k++) {
      int distance =
          Lanes.min(Search.MAX_DISTANCE, Math.abs((x[k] >> 1) - y[k] * m + offset) >> down);
      sum[k] += distance * distance;
    }
  }

  private static void saturate(int[] error) {
    for (int k = 0; k < error.length; k++) {
      error[k] = Lanes.min(error[k], Search.MAX_ERROR);
    }
  }

  private static void keepBelowLeast(int[] error, int[] least, int[] mask) {
    for (int k = 0; k < mask.length; k++) {
      mask[k] &= (error[k] - least[k]) >> 31;
    }
  }

  private static void keepWithin(int[] size, int bound, int[] mask) {
    for (int k = 0; k < mask.length; k++) {
      mask[k] &= (size[k] - bound - 1) >> 31;
    }
  }

  private static void keepUnfit(int[] alive, int[] fits, int[] mask) {
    for (int k = 0; k < mask.length; k++) {
      mask[k] &= alive[k] & ~fits[k];
    }
  }

  private static void select(int[][] out, int[] mask, int[][] block) {
    for (int i = 0; i < out.length; i++) {
      Lanes.select(out[i], mask, block[i]);
    }
  }

  private static boolean any(int[] mask) {
    for (int lane : mask) {
      if (lane != 0) {
        return true;
      }
    }
    return false;
  }

  private int[] filled(int value) {
    int[] filled = new int[lanes];
    Arrays.fill(filled, value);
    return filled;
  }
}
