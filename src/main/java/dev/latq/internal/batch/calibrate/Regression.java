package dev.latq.internal.batch.calibrate;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.LatqException;
import dev.latq.internal.dense.Cholesky;
import dev.latq.internal.dense.Combine;
import dev.latq.internal.dense.DenseProduct;
import dev.latq.internal.dense.Lines;
import dev.latq.internal.dense.Symmetric;
import dev.latq.internal.dense.Triangle;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.layerwise.DenseLinear;
import dev.latq.internal.model.layerwise.Step;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Gathers the second moments H of the input x that a matrix will really get, and finds the linear
 * map of x that comes nearest to a shortfall d: E[d x^T] H^-1.
 *
 * <p>With n inputs and T tokens, chance in H and in the map goes with n / T. Both are drawn toward
 * the diagonal in that proportion, or they would fit these tokens and no others.
 */
final class Regression implements AutoCloseable {
  /** The share of the map that is used. All of it overfits. */
  private static final float STRENGTH = 0.5f;

  /** What the diagonal gains for the map, times n / T. */
  private static final double RIDGE = 1;

  /** The same for error feedback. */
  private static final double SHRINKAGE = 1;

  /** For the map, every input gains at least this much of its own energy and of the median's. */
  private static final double FLOOR = 0.01;

  private final Step step;
  private final int inputs;
  private final Triangle squares;
  private @Nullable DeviceTensor map;
  private final int tokens;

  /** It will be given so many tokens in all. */
  Regression(Step step, int inputs, int tokens) {
    this.step = step;
    this.inputs = inputs;
    this.tokens = tokens;
    squares = new Triangle(step.stream, inputs);
  }

  /** With no more tokens than inputs, some map fits any shortfall, and tells nothing. */
  boolean corrects() {
    return tokens > inputs;
  }

  /** Takes a row of x and of d for each token, and maybe one row with the tokens' weights. */
  void add(DeviceTensor x, @Nullable DeviceTensor shortfall, @Nullable DeviceTensor weights) {
    squares.addSquares(x, weights);
    if (shortfall != null && corrects()) {
      DenseProduct.Mode mode = map == null ? DenseProduct.Mode.SET : DenseProduct.Mode.ADD;
      map = map == null ? step.take(shortfall.columns, inputs) : map;
      step.stream.add(
          new DenseProduct(Lines.columnsOf(shortfall), Lines.columnsOf(x), weights, mode, map));
    }
  }

  /** Solves for the map, and returns the moments that error feedback is to use. */
  Symmetric finish() {
    Symmetric moments = new Symmetric(inputs);
    squares.read(moments);
    squares.close();
    float[] diagonal = moments.diagonal();
    double chance = (double) inputs / tokens;
    if (map != null) {
      float[] sorted = diagonal.clone();
      Arrays.sort(sorted);
      double floor = Math.max(FLOOR * sorted[inputs / 2], 1e-9 * (1 + sorted[inputs - 1]));
      try (Cholesky cholesky = new Cholesky(step.stream, inputs)) {
        if (!cholesky.factor(moments, raised(diagonal, FLOOR + RIDGE * chance, floor))) {
          throw new LatqException(
              "the model's activations are too large to calibrate on. Check that it runs, with 'latq evaluate'.");
        }
        cholesky.solve(map);
        step.stream.finish();
      }
    }
    moments.setDiagonal(raised(diagonal, SHRINKAGE * chance, 0));
    return moments;
  }

  private static float[] raised(float[] diagonal, double share, double floor) {
    float[] raised = new float[diagonal.length];
    for (int i = 0; i < raised.length; i++) {
      raised[i] = (float) (diagonal[i] * (1 + share) + floor);
    }
    return raised;
  }

  /**
   * The weights to code, once it is finished.
   *
   * @param ofInputs whether the shortfall was that of the matrix's inputs, and not of its outputs
   */
  RowSource corrected(RowSource weights, boolean ofInputs) {
    DeviceTensor solved = map;
    if (solved == null) {
      return weights;
    }
    float[] values = new float[Math.multiplyExact(weights.rows(), inputs)];
    int first = 0;
    try (DenseLinear matrix = new DenseLinear(step.stream.device(), weights, 0, weights.rows())) {
      for (Lines slab : matrix.slabs()) {
        try (Scratch scratch = step.stream.scratch()) {
          DeviceTensor sum = scratch.take(FLOAT, slab.count(), inputs);
          if (ofInputs) {
            step.stream.add(
                new DenseProduct(slab, Lines.columnsOf(solved), DenseProduct.Mode.SET, sum));
          }
          step.stream.add(
              new Combine(1, slab, STRENGTH, ofInputs ? sum : solved.rows(first, sum.rows), sum));
          step.stream.read(sum).asFloatBuffer().get(values, first * inputs, sum.span());
          first += sum.rows;
        }
      }
    }
    return RowSource.of(values, weights.rows(), inputs);
  }

  @Override
  public void close() {
    squares.close();
  }
}
