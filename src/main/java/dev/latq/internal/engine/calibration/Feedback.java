package dev.latq.internal.engine.calibration;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.dense.Cholesky;
import dev.latq.internal.dense.Symmetric;
import dev.latq.internal.dense.Triangle;
import dev.latq.internal.device.Cores;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.rows.FeedForward;
import dev.latq.internal.rows.FeedbackWeights;
import java.util.Arrays;
import java.util.List;

/**
 * Error feedback across groups (LDLQ). With second moments U^T U, the damage of errors e is |U
 * e|^2. Coding the groups from U's last rows up, each can cancel what the errors before it add to
 * its own rows of U e. The weights for that are found here in floats, and applied on the device in
 * integers.
 */
public final class Feedback implements AutoCloseable {
  /** Added to the diagonal, relative to its mean: it makes singular and sampled moments usable. */
  private static final double DAMPING = 0.01;

  private static final int PROBES = 8;

  private final FeedbackWeights weights;
  private final double noiseGain;

  /** The diagonal is that of the moments. */
  public Feedback(
      Dispatcher dispatcher,
      RowSource moments,
      double[] diagonal,
      int[] gains,
      Rotation rotation,
      RowFormat rowFormat) {
    int groups = rowFormat.groups();
    int depth = rowFormat.code().groupSize();
    Symmetric u =
        factor(dispatcher, RotatedMoments.of(moments, diagonal, gains, rotation, rowFormat));
    short[][] solved = new short[groups][];
    Cores.parallel(groups, group -> solved[group] = solve(u, group, groups, depth));
    weights = new FeedbackWeights(solved);
    noiseGain = probe(u, depth);
  }

  private static Symmetric factor(Dispatcher dispatcher, Symmetric moments) {
    int size = moments.rows();
    float[] damped = moments.diagonal();
    double trace = 0;
    for (float value : damped) {
      trace += value;
    }
    for (int i = 0; i < size; i++) {
      damped[i] += (float) (trace == 0 ? 1 : DAMPING * Math.abs(trace) / size);
    }
    // Apart from the moments, which another device needs whole if this one fails.
    Symmetric u = new Symmetric(size);
    boolean definite =
        dispatcher.call(
            size > Triangle.STRIP ? List.of(new DenseCheck()) : List.of(),
            device ->
                device.run(
                    stream -> {
                      try (Cholesky cholesky = new Cholesky(stream, size)) {
                        boolean factored = cholesky.factor(moments, damped);
                        cholesky.read(u);
                        return factored;
                      }
                    }));
    if (!definite) {
      throw Moments.invalid("the matrix has negative eigenvalues, so it holds no second moments");
    }
    return u;
  }

  /** Divides a group's rows of U by their diagonal block, and rounds them. */
  private static short[] solve(Symmetric u, int group, int groups, int depth) {
    int first = (groups - 1 - group) * depth;
    int end = first + depth;
    int pairs = (depth + 1) / 2;
    short[] rounded = new short[2 * group * pairs * depth];
    float[][] rest = new float[depth][];
    for (int c = depth - 1; c >= 0; c--) {
      float[] stored = u.upper(first + c);
      int start = Symmetric.start(first + c);
      float[] row = Arrays.copyOfRange(stored, end - start, stored.length);
      for (int below = c + 1; below < depth; below++) {
        subtract(row, stored[first + below - start], rest[below]);
      }
      float inverse = 1 / stored[first + c - start];
      for (int j = 0; j < row.length; j++) {
        row[j] *= inverse;
      }
      rest[c] = row;
      System.arraycopy(row, 0, stored, end - start, row.length);
    }
    for (int earlier = 0; earlier < group; earlier++) {
      for (int e = 0; e < depth; e++) {
        int j = (group - 1 - earlier) * depth + e;
        int at = 2 * (earlier * pairs + e / 2) * depth + e % 2;
        for (int c = 0; c < depth; c++) {
          int weight = Math.round(rest[c][j] * (1 << FeedForward.FEEDBACK_BITS));
          rounded[at + 2 * c] =
              (short) Math.max(-Short.MAX_VALUE, Math.min(Short.MAX_VALUE, weight));
        }
      }
    }
    return rounded;
  }

  private static void subtract(float[] row, float times, float[] other) {
    for (int j = 0; j < row.length; j++) {
      row[j] -= times * other[j];
    }
  }

  /** Runs unit noise through the weights and measures what they feed forward. */
  private static double probe(Symmetric u, int depth) {
    SplitMix random = new SplitMix(0);
    int size = u.rows();
    double fed = 0;
    // Four probes side by side, since one sum would wait for each of its additions.
    for (int probe = 0; probe < PROBES; probe += 4) {
      float[] errors = new float[4 * size];
      for (int i = size - 1; i >= 0; i--) {
        float[] row = u.upper(i);
        int start = Symmetric.start(i);
        float a = 0;
        float b = 0;
        float c = 0;
        float d = 0;
        for (int j = (i / depth + 1) * depth; j < size; j++) {
          float weight = row[j - start];
          a += weight * errors[4 * j];
          b += weight * errors[4 * j + 1];
          c += weight * errors[4 * j + 2];
          d += weight * errors[4 * j + 3];
        }
        int at = 4 * i;
        for (float sum : new float[] {a, b, c, d}) {
          errors[at++] = (random.next() < 0 ? -1 : 1) - sum;
          fed += sum * sum;
        }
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
