package dev.latq.internal.batch.evaluate;

import dev.latq.internal.model.sampling.Logits;

/**
 * How two predictions of one token differ.
 *
 * @param kl the Kullback-Leibler divergence of the other from the reference, in nats
 * @param referenceLogSum what takes the reference's logits to log-probabilities when subtracted
 */
public record Divergence(double kl, double referenceLogSum, double otherLogSum, boolean sameTop) {
  public static Divergence of(float[] reference, float[] other) {
    int likeliest = Logits.likeliest(reference, 0, reference.length);
    int otherLikeliest = Logits.likeliest(other, 0, other.length);
    double top = reference[likeliest];
    double otherTop = other[otherLikeliest];
    double sum = 0;
    double otherSum = 0;
    double difference = 0;
    for (int i = 0; i < reference.length; i++) {
      double weight = Logits.exp(reference[i] - top);
      sum += weight;
      otherSum += Logits.exp(other[i] - otherTop);
      difference += weight * ((double) reference[i] - other[i]);
    }
    double logSum = top + StrictMath.log(sum);
    double otherLogSum = otherTop + StrictMath.log(otherSum);
    double kl = Math.max(0, difference / sum - logSum + otherLogSum);
    return new Divergence(kl, logSum, otherLogSum, likeliest == otherLikeliest);
  }
}
