package gpt2;

import java.util.Arrays;
import java.util.random.RandomGenerator;

/**
 * Chooses a token from its logits.
 *
 * @param temperature 0 always takes the likeliest token; 1 draws as the model says
 * @param topK only so many of the likeliest tokens are drawn from
 */
public record Sampler(float temperature, int topK, RandomGenerator random) {
  public Sampler {
    if (!(temperature >= 0 && Float.isFinite(temperature)) || topK < 1) {
      throw new IllegalArgumentException(
          "the temperature must be 0 or more and top-k 1 or more, but they are %s and %s"
              .formatted(temperature, topK));
    }
  }

  public int choose(float[] logits) {
    int best = 0;
    for (int token = 1; token < logits.length; token++) {
      best = logits[token] > logits[best] ? token : best;
    }
    return temperature == 0 ? best : draw(logits, best);
  }

  private int draw(float[] logits, int best) {
    float[] sorted = logits.clone();
    Arrays.sort(sorted);
    float least = sorted[Math.max(0, sorted.length - topK)];
    // Each candidate takes over with its share of the weight so far, which makes a fair draw.
    int chosen = best;
    double total = 0;
    for (int token = 0; token < logits.length; token++) {
      if (logits[token] >= least) {
        double weight = Math.exp((logits[token] - logits[best]) / temperature);
        total += weight;
        chosen = random.nextDouble() * total < weight ? token : chosen;
      }
    }
    return chosen;
  }
}
