package dev.latq.internal.engine.calibration;

import java.util.Arrays;

/**
 * Guesses the sizes of a layer's activations from its weights alone. Training leaves most columns
 * much alike, but where the activation is large, most rows keep their weight small or all agree on
 * it. So a column that changes unusually little from row to row is taken to meet large activations.
 * Its mean square would not tell: the few rows that use such an activation often make up for the
 * rest.
 */
final class ActivationGuess {
  /** A column's size rises by this much for each median deviation that it stands out by. */
  private static final double SLOPE = 0.2;

  /** So many median deviations are usual, and count for nothing. */
  private static final double USUAL = 1.5;

  /** A wrong guess adds at most this share to the weights' own squared error: 0.41 dB. */
  private static final double STAKE = 0.1;

  private ActivationGuess() {}

  /** Mean squares, 1 for a usual column. */
  static double[] energy(double[] weightSizes, ColumnSurvey survey) {
    double[] change = survey.change();
    double typical = median(change);
    double[] stillness = Arrays.stream(change).map(size -> typical / size - 1).toArray();
    // Columns differ by about this much even if their weights are drawn alike.
    double chance = 1 / Math.sqrt(survey.rows());
    double deviation = median(Arrays.stream(stillness).map(Math::abs).toArray()) + chance;
    double[] excess =
        Arrays.stream(stillness).map(s -> SLOPE * Math.max(0, s / deviation - USUAL)).toArray();
    // With every x at least 1, the weights' error grows by at most sum(w * x) / sum(w).
    double allowed = 0;
    double staked = 0;
    for (int j = 0; j < excess.length; j++) {
      allowed += STAKE * weightSizes[j];
      staked += excess[j] * weightSizes[j];
    }
    double share = staked > allowed ? allowed / staked : 1;
    return Arrays.stream(excess).map(e -> (1 + share * e) * (1 + share * e)).toArray();
  }

  private static double median(double[] values) {
    double[] sorted = values.clone();
    Arrays.sort(sorted);
    return sorted[sorted.length / 2];
  }
}
