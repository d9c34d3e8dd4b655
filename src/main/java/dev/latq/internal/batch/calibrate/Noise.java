package dev.latq.internal.batch.calibrate;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.dense.Cholesky;
import dev.latq.internal.dense.DenseProduct;
import dev.latq.internal.dense.Lines;
import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.layerwise.Step;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Stands in for what coding does to a matrix's products: noise in each output, whose variance is
 * that of a code with a relative error of 1, after column scales and error feedback.
 */
final class Noise {
  /** The rows that tell the sizes of the columns. */
  private static final int SAMPLED_ROWS = 128;

  /** The most tokens that tell what error feedback gains. */
  private static final int MOST_TOKENS = 384;

  /** As in the encoder. */
  private static final double FLOOR = 1.0 / 16;

  private static final double DAMPING = 0.01;

  private Noise() {}

  static double energy(float[] values) {
    double sum = 0;
    for (float value : values) {
      sum += value * value;
    }
    return sum;
  }

  /** For each row of a projection, given its inputs for some tokens. */
  static float[] variances(
      Step step, RowSource tensor, Projection projection, List<float[]> inputs) {
    List<float[]> sampled = new ArrayList<>();
    for (int row = 0;
        row < projection.rows();
        row += Kernel.parts(projection.rows(), SAMPLED_ROWS)) {
      sampled.add(tensor.floats(projection.firstRow() + row, 1));
    }
    float[] inverses = sizes(sampled);
    float[] scales = sizes(inputs);
    for (int j = 0; j < scales.length; j++) {
      // The squares of the column scales.
      scales[j] /= inverses[j];
      inverses[j] = 1 / scales[j];
    }
    double seen = unexplained(step, inputs, inverses);
    float[] variances = new float[projection.rows()];
    Cores.parallel(
        variances.length,
        row -> {
          float[] weights = tensor.floats(projection.firstRow() + row, 1);
          float sum = 0;
          for (int j = 0; j < weights.length; j++) {
            sum += weights[j] * weights[j] * scales[j];
          }
          variances[row] = (float) (sum / weights.length * seen);
        });
    return variances;
  }

  /** Of each column, relative to their mean. */
  private static float[] sizes(List<float[]> rows) {
    float[] sizes = new float[rows.get(0).length];
    for (float[] row : rows) {
      for (int j = 0; j < sizes.length; j++) {
        sizes[j] += row[j] * row[j];
      }
    }
    double sum = 0;
    for (float energy : sizes) {
      sum += Math.sqrt(energy);
    }
    for (int j = 0; j < sizes.length; j++) {
      sizes[j] = sum == 0 ? 1 : (float) Math.max(FLOOR, Math.sqrt(sizes[j]) * sizes.length / sum);
    }
    return sizes;
  }

  /**
   * The energy of an input that meets the noise. Feedback steers the noise away from the directions
   * that inputs often take, and these tokens are too few for moments. But a Cholesky factor of
   * their products with each other tells how much of each lies outside of those before it.
   */
  private static double unexplained(Step step, List<float[]> inputs, float[] columnWeights) {
    int columns = columnWeights.length;
    int count = Math.max(1, Math.min(inputs.size(), Math.min(MOST_TOKENS, columns * 2 / 3)));
    double[][] products = new double[count][count];
    try (Scratch scratch = step.stream.scratch()) {
      DeviceTensor x = scratch.take(FLOAT, count + 1, columns);
      step.stream.write(
          x,
          into -> {
            FloatBuffer floats = into.asFloatBuffer().put(columnWeights);
            IntStream.range(0, count)
                .forEach(i -> floats.put(inputs.get(i * inputs.size() / count)));
          });
      Lines tokens = Lines.rowsOf(x.rows(1, count));
      DeviceTensor out = scratch.take(FLOAT, count, count);
      step.stream.add(new DenseProduct(tokens, tokens, x.rows(0, 1), DenseProduct.Mode.SET, out));
      FloatBuffer read = step.stream.read(out).asFloatBuffer();
      for (double[] row : products) {
        Arrays.setAll(row, j -> read.get());
      }
    }
    double mean = IntStream.range(0, count).mapToDouble(i -> products[i][i]).sum() / count;
    IntStream.range(0, count).forEach(i -> products[i][i] += DAMPING * mean);
    if (!Cholesky.factor(products)) {
      return mean;
    }
    double sum = 0;
    for (int i = count / 2; i < count; i++) {
      sum += products[i][i] * products[i][i] * columns / (columns - i);
    }
    return sum / (count - count / 2);
  }

  /** Random signs, a row for each token, at so many times these variances. */
  static void draw(float[] variances, double level, SplitMix random, FloatBuffer into, int tokens) {
    int[] sizes = new int[variances.length];
    Arrays.setAll(sizes, j -> Float.floatToIntBits((float) Math.sqrt(level * variances[j])));
    float[] row = new float[sizes.length];
    for (int token = 0; token < tokens; token++) {
      long bits = 0;
      for (int j = 0; j < row.length; j++) {
        bits = j % Long.SIZE == 0 ? random.next() : bits >>> 1;
        row[j] = Float.intBitsToFloat(sizes[j] | (int) bits << 31);
      }
      into.put(row);
    }
  }
}
