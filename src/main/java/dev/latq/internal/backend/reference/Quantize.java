package dev.latq.internal.backend.reference;

import dev.latq.internal.lattice.IntegerLattice;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.util.stream.IntStream;

/**
 * The encoder of one group of blocks, for one thread. It tries the multipliers from the largest
 * down. An overloaded block shrinks toward the origin until it is a codeword, or until its error
 * rules the multiplier out; under the largest multiplier nothing is ruled out, so that every input
 * gets a code that decodes to the point that was meant.
 */
final class Quantize {
  /** The group's coordinates, block by block; the caller fills them. */
  final int[][] input;

  /** After {@link #run}: the digits and the decoded integers. */
  int[][] digits;

  final int[][] values;

  private int[][] candidate;
  private final int[] scaled;
  private final IntegerLattice lattice;
  private final int q;
  private final int limit;
  private final int[] centre;
  private final int[] multipliers;
  private final int[][] offsets;
  private final int[] reciprocals;
  private final int[] bounds;
  private final int inputBits;
  private final int fractionBits;
  private final int distanceShift;
  private final int shrinkStep;
  private final boolean firstFit;

  Quantize(Search search) {
    VoronoiCode code = search.code();
    lattice = code.geometry();
    q = code.q();
    limit = code.limit();
    inputBits = search.inputBits();
    fractionBits = search.fractionBits();
    distanceShift = search.distanceShift();
    shrinkStep = search.shrinkStep();
    firstFit = search.firstFit();
    int coarser = VoronoiCode.CENTRE_BITS - fractionBits;
    centre = code.centre().stream().mapToInt(z -> z >> coarser).toArray();
    int scales = code.multipliers().size();
    multipliers = IntStream.range(0, scales).map(code::multiplier).toArray();
    reciprocals = IntStream.range(0, scales).map(search::reciprocal).toArray();
    bounds = IntStream.range(0, scales).map(search::bound).toArray();
    offsets = new int[scales][];
    for (int index = 0; index < scales; index++) {
      int m = multipliers[index];
      offsets[index] = code.centre().stream().mapToInt(z -> VoronoiCode.offset(m, z)).toArray();
    }
    input = new int[code.groupBlocks()][lattice.dimension()];
    digits = new int[code.groupBlocks()][lattice.dimension()];
    values = new int[code.groupBlocks()][lattice.dimension()];
    candidate = new int[code.groupBlocks()][lattice.dimension()];
    scaled = new int[lattice.dimension()];
  }

  /** Codes the input and returns the index of its multiplier. */
  int run() {
    int best = 0;
    int least = Integer.MAX_VALUE;
    for (int index = multipliers.length - 1; index >= 0; index--) {
      int error = 0;
      for (int block = 0; block < input.length && error < least; block++) {
        error = fit(input[block], index, error, least, candidate[block]);
      }
      if (error < least) {
        int[][] points = candidate;
        candidate = digits;
        digits = points;
        best = index;
        least = firstFit ? Integer.MAX_VALUE : error;
      }
    }
    for (int block = 0; block < input.length; block++) {
      int[] y = digits[block];
      for (int i = 0; i < y.length; i++) {
        values[block][i] = multipliers[best] * y[i] - offsets[best][i];
      }
      lattice.toCoefficients(y);
      for (int i = 0; i < y.length; i++) {
        y[i] = (q & (q - 1)) == 0 ? y[i] & (q - 1) : Math.floorMod(y[i], q);
      }
    }
    return best;
  }

  /**
   * Sets y to a codeword for x. Returns the error so far, or at least {@code least} if ruled out.
   */
  private int fit(int[] x, int index, int errorBefore, int least, int[] y) {
    int m = multipliers[index];
    int bound = bounds[index];
    int[] offset = offsets[index];
    for (int attempt = 0; ; attempt++) {
      int rest = Math.max(0, Search.FULL_SHRINK - shrinkStep * attempt * (attempt + 3) / 4);
      int reciprocal = reciprocals[index] * rest / Search.FULL_SHRINK;
      for (int i = 0; i < x.length; i++) {
        scaled[i] = Arithmetic.clamp((x[i] * reciprocal + (1 << 14)) >> 15, bound) + centre[i];
      }
      lattice.nearest(scaled, 1 << fractionBits, y);
      int error = errorBefore;
      int largest = 0;
      for (int i = 0; i < x.length; i++) {
        int value = m * y[i] - offset[i];
        // Halved, so that the difference fits in 16 bits.
        int distance = Math.abs((x[i] >> 1) - (value << (inputBits - 1))) >> distanceShift;
        distance = Math.min(distance, Search.MAX_DISTANCE);
        error += distance * distance;
        largest = Math.max(largest, Math.abs(value));
        scaled[i] = (y[i] << fractionBits) - centre[i];
      }
      error = Math.min(error, Search.MAX_ERROR);
      if (error >= least
          || rest == 0
          || (largest <= limit && lattice.inside(scaled, q << fractionBits))) {
        return error;
      }
      if (firstFit && index < multipliers.length - 1) {
        return Integer.MAX_VALUE;
      }
    }
  }
}
