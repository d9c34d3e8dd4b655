package dev.latq.internal.engine.calibration;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.rows.FeedForward;
import dev.latq.internal.rows.FeedbackWeights;
import java.util.stream.IntStream;

/**
 * Error feedback across groups (LDLQ). With second moments U^T U, the damage of errors e is |U
 * e|^2. RowFormat the groups from U's last rows up, each can cancel what the errors before it add
 * to its own rows of U e. The weights for that are found here in doubles, and applied on the device
 * in integers.
 */
public final class Feedback implements AutoCloseable {
  /** Added to the diagonal, relative to its mean: it makes singular and sampled moments usable. */
  private static final double DAMPING = 0.01;

  private static final int PROBES = 8;

  private final FeedbackWeights weights;
  private final double noiseGain;

  public Feedback(RowSource moments, int[] gains, Rotation rotation, RowFormat rowFormat) {
    int groups = rowFormat.groups();
    int depth = rowFormat.code().groupSize();
    int size = groups * depth;
    double[][] u = RotatedMoments.of(moments, gains, rotation, rowFormat);
    double trace = 0;
    for (int i = 0; i < size; i++) {
      trace += u[i][i];
    }
    for (int i = 0; i < size; i++) {
      u[i][i] += trace == 0 ? 1 : DAMPING * Math.abs(trace) / size;
    }
    if (!Cholesky.factor(u, size)) {
      throw Moments.invalid("the matrix has negative eigenvalues, so it holds no second moments");
    }
    short[][] solved = new short[groups][];
    IntStream.range(0, groups).parallel().forEach(g -> solved[g] = solve(u, g, groups, depth));
    weights = new FeedbackWeights(solved);
    noiseGain = probe(u, size, depth);
  }

  /** Divides a group's rows of U by their diagonal block, and rounds them. */
  private static short[] solve(double[][] u, int group, int groups, int depth) {
    int first = (groups - 1 - group) * depth;
    int end = first + depth;
    int pairs = (depth + 1) / 2;
    short[] rounded = new short[2 * group * pairs * depth];
    for (int i = end - 1; i >= first; i--) {
      for (int below = i + 1; below < end; below++) {
        Cholesky.subtract(u[i], u[i][below], u[below], end, groups * depth);
      }
      for (int j = end; j < groups * depth; j++) {
        u[i][j] /= u[i][i];
        long weight = Math.round(u[i][j] * (1 << FeedForward.FEEDBACK_BITS));
        int pair = (groups - 1 - j / depth) * pairs + j % depth / 2;
        rounded[2 * (pair * depth + i - first) + j % depth % 2] =
            (short) Math.max(-Short.MAX_VALUE, Math.min(Short.MAX_VALUE, weight));
      }
    }
    return rounded;
  }

  /** Runs unit noise through the weights and measures what they feed forward. */
  private static double probe(double[][] u, int size, int depth) {
    SplitMix random = new SplitMix(0);
    double fed = 0;
    for (int probe = 0; probe < PROBES; probe++) {
      double[] errors = new double[size];
      for (int i = size - 1; i >= 0; i--) {
        double sum = 0;
        for (int j = (i / depth + 1) * depth; j < size; j++) {
          sum += u[i][j] * errors[j];
        }
        errors[i] = (random.next() < 0 ? -1 : 1) - sum;
        fed += sum * sum;
      }
    }
    return fed / PROBES / size;
  }

  /** The variance that feedback adds to the input, over the variance of the rounding noise. */
  public double noiseGain() {
    return noiseGain;
  }

  public FeedbackWeights weights() {
    return weights;
  }

  /** Frees the devices' copies of the weights. */
  @Override
  public void close() {
    weights.close();
  }
}
