package dev.latq.internal.engine.calibration;

import dev.latq.Scheme;
import dev.latq.internal.matrix.ColumnScales;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the column scales. Noise is white after the rotation, so the error of a product goes with
 * mean(w^2 s^2) * mean(x^2 / s^2), for weights of size w and activations of size x. That is least
 * at s = sqrt(x / w).
 */
public final class ColumnScaling {
  /** With fewer rows a byte per column costs more than an eighth of a bit per weight. */
  private static final int MIN_ROWS = 64;

  /**
   * A column counts as at least this much of the mean size: a dead one may not be dead for good.
   */
  private static final double FLOOR = 1.0 / 16;

  /** Scales that gain less than this are left flat, so that two-sided products stay possible. */
  private static final double WORTHWHILE = 0.985;

  private ColumnScaling() {}

  public static boolean applies(Scheme scheme, int rows) {
    return scheme.columnScales() && rows >= MIN_ROWS;
  }

  /** Without the energies of the activations, it guesses them from the weights. */
  public static ColumnScales choose(ColumnSurvey survey, double @Nullable [] knownEnergy) {
    double[] weightEnergy = survey.energy();
    double[] w = sizes(weightEnergy);
    double[] activationEnergy =
        knownEnergy == null ? ActivationGuess.energy(w, survey) : knownEnergy;
    double[] x = sizes(activationEnergy);
    int columns = w.length;
    double[] eighths = new double[columns];
    Arrays.setAll(eighths, j -> 4 * StrictMath.log(x[j] / w[j]) / StrictMath.log(2));
    double[] sorted = eighths.clone();
    Arrays.sort(sorted);
    double top = Math.min(sorted[columns - 1], sorted[columns / 2] + ColumnScales.MAX_CODE / 2.0);
    byte[] codes = new byte[columns];
    for (int j = 0; j < columns; j++) {
      codes[j] = (byte) Math.max(0, Math.min(ColumnScales.MAX_CODE, Math.round(top - eighths[j])));
    }
    ColumnScales scaled = new ColumnScales(codes);
    ColumnScales flat = new ColumnScales(new byte[columns]);
    double gain =
        error(scaled, weightEnergy, activationEnergy) / error(flat, weightEnergy, activationEnergy);
    return gain < WORTHWHILE ? scaled : flat;
  }

  /** The sum of energy / s^2. */
  public static double unscaled(ColumnScales scales, double[] energy) {
    int[] gains = scales.gains(energy.length);
    double sum = 0;
    for (int j = 0; j < energy.length; j++) {
      sum += energy[j] * 0x1p60 / gains[j] / gains[j];
    }
    return sum;
  }

  private static double error(ColumnScales scales, double[] weights, double[] activations) {
    int[] gains = scales.gains(weights.length);
    double scaled = 0;
    for (int j = 0; j < weights.length; j++) {
      scaled += weights[j] * gains[j] * gains[j];
    }
    return scaled * unscaled(scales, activations);
  }

  private static double[] sizes(double[] energy) {
    double sum = 0;
    for (double value : energy) {
      sum += Math.sqrt(value);
    }
    double floor = sum == 0 ? 1 : FLOOR * sum / energy.length;
    double[] sizes = new double[energy.length];
    Arrays.setAll(sizes, j -> Math.max(floor, Math.sqrt(energy[j])));
    return sizes;
  }
}
