package dev.latq.internal.model.sampling;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import com.sun.management.ThreadMXBean;
import dev.latq.LatqException;
import dev.latq.model.Sampling;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SamplerTest {
  private static final Sampling WARM = Sampling.GREEDY.withTemperature(1);
  private static final int[] ZEROS = new int[100_000];

  /** In quarters, so that many are equal. */
  private static float[] logits(int count) {
    Random random = new Random(count);
    float[] logits = new float[count];
    for (int i = 0; i < count; i++) {
      logits[i] = Math.round(random.nextGaussian() * 10) / 4f;
    }
    return logits;
  }

  private static List<Integer> byFullSort(float[] logits) {
    return IntStream.range(0, logits.length)
        .boxed()
        .sorted(Comparator.comparing(token -> -logits[token]))
        .toList();
  }

  /** The filters as transformers defines them, one after the other. */
  private static double[] expected(float[] logits, Sampling sampling) {
    List<Integer> order = byFullSort(logits);
    double[] shares = new double[logits.length];
    for (int token : order.subList(0, sampling.topK() == 0 ? logits.length : sampling.topK())) {
      shares[token] = Math.exp((logits[token] - logits[order.get(0)]) / sampling.temperature());
    }
    double total = Arrays.stream(shares).sum();
    double before = 0;
    for (int token : order) {
      boolean late = before > 0 && before >= sampling.topP() * total;
      before += shares[token];
      shares[token] = late || shares[token] < sampling.minP() ? 0 : shares[token];
    }
    double kept = Arrays.stream(shares).sum();
    return Arrays.stream(shares).map(share -> share / kept).toArray();
  }

  @ParameterizedTest
  @CsvSource({
    "1, 0, 1, 0",
    "0.5, 0, 1, 0",
    "3, 7, 1, 0",
    "1, 0, 0.9, 0",
    "50, 0, 0.5, 0",
    "2, 0, 1, 0.2",
    "2, 30, 0.8, 0.15",
    "1, 0, 0, 0",
    "1e-30, 0, 0.9, 0",
    "1, 1, 1, 1"
  })
  void drawsFollowTheFilteredDistribution(double temperature, int topK, double topP, double minP) {
    Sampling sampling =
        WARM.withTemperature(temperature).withTopK(topK).withTopP(topP).withMinP(minP);
    float[] logits = logits(100);
    float[] shifted = new float[103];
    Arrays.fill(shifted, 99);
    System.arraycopy(logits, 0, shifted, 2, 100);
    Sampler sampler = new Sampler(100);
    int draws = 20_000;
    int[] counts = new int[100];
    for (int position = 0; position < draws; position++) {
      counts[sampler.draw(shifted, 2, sampling, ZEROS, position, 0)]++;
    }
    double[] shares = expected(logits, sampling);
    for (int token = 0; token < 100; token++) {
      double mean = draws * shares[token];
      double allowed = mean == 0 ? 0 : 2 + 4.5 * Math.sqrt(mean * (1 - shares[token]));
      assertThat((double) counts[token]).as("token " + token).isCloseTo(mean, within(allowed));
    }
  }

  /** Users keep seeds, so these tokens must not change unnoticed, with the JVM or the code. */
  @Test
  void aSeedAndAPositionGiveTheseTokens() {
    Sampler sampler = new Sampler(1000);
    Sampling sampling = WARM.withTemperature(2).withTopP(0.95).withSeed(42);
    assertThat(
            IntStream.of(5, 1, 2, 3, 5)
                .map(at -> sampler.draw(logits(1000), 0, sampling, ZEROS, at, 0)))
        .containsExactly(386, 666, 177, 386, 386);
  }

  @Test
  void neighbouringSeedsAreUnrelated() {
    Sampler sampler = new Sampler(1000);
    float[] flat = new float[1000];
    assertThat(
            IntStream.range(0, 500)
                .filter(
                    at ->
                        sampler.draw(flat, 0, WARM.withSeed(1), ZEROS, at, 0)
                            == sampler.draw(flat, 0, WARM, ZEROS, at + 1, 0)))
        .hasSizeLessThan(5);
  }

  @Test
  void repetitionCountsThePromptAndTheOtherPenaltiesDoNot() {
    float[] logits = {9, 4, -4, 4, 4, 4};
    Sampling sampling =
        Sampling.GREEDY
            .withRepetitionPenalty(2)
            .withPresencePenalty(0.5)
            .withFrequencyPenalty(0.25);
    int[] tokens = {0, 0, 1, 2, 2, 2, 3, 4};
    Penalties penalties = new Penalties(5);
    for (int again = 0; again < 2; again++) {
      assertThat(penalties.apply(logits, 1, sampling, tokens, 7, 4))
          .containsExactly(2, -8, 1, 1.25f, 4);
    }
    assertThat(new Sampler(5).draw(logits, 1, sampling, tokens, 7, 4)).isEqualTo(4);
    assertThat(new Sampler(5).draw(logits, 1, Sampling.GREEDY, tokens, 7, 4)).isZero();
    assertThat(logits).containsExactly(9, 4, -4, 4, 4, 4);
  }

  @Test
  void whatIsNotANumberIsNeverDrawn() {
    Sampler sampler = new Sampler(3);
    float[] logits = {Float.NaN, -1e30f, Float.NEGATIVE_INFINITY};
    for (Sampling sampling : List.of(Sampling.GREEDY, WARM, WARM.withTopK(2), WARM.withTopP(0.5))) {
      assertThat(sampler.draw(logits, 0, sampling, ZEROS, 1, 1)).isEqualTo(1);
    }
    logits[1] = Float.NaN;
    assertThatThrownBy(() -> sampler.draw(logits, 0, WARM, ZEROS, 1, 1))
        .isInstanceOf(LatqException.class)
        .hasMessageContaining("not finite");
  }

  @Test
  void aDrawLeavesNoGarbage() {
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    float[] logits = logits(5000);
    Sampler sampler = new Sampler(logits.length);
    Sampling sampling = WARM.withTopP(0.9).withMinP(0.01).withRepetitionPenalty(1.1);
    sampler.draw(logits, 0, sampling, ZEROS, 1, 1);
    long before = threads.getCurrentThreadAllocatedBytes();
    for (int position = 0; position < 1000; position++) {
      sampler.draw(logits, 0, sampling, ZEROS, position, 1);
    }
    assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(8 * 1000);
  }

  @Test
  void logProbabilitiesAreTheSoftmaxes() {
    float[] logits = logits(3000);
    double sum = IntStream.range(0, 3000).mapToDouble(token -> Math.exp(logits[token])).sum();
    LogProbabilities found = new LogProbabilities(logits);
    assertThat(found.of(7)).isCloseTo(logits[7] - Math.log(sum), within(1e-11));
    assertThat(found.top(20))
        .allSatisfy(entry -> assertThat(entry.logProbability()).isEqualTo(found.of(entry.token())))
        .map(LogProbabilities.Entry::token)
        .isEqualTo(byFullSort(logits).subList(0, 20));
    assertThat(found.top(0)).isEmpty();
    assertThat(found.top(5000)).hasSize(3000);
    for (double x = 0; x > -64; x -= 0.0137) {
      assertThat(Logits.exp(x)).isCloseTo(Math.exp(x), withinPercentage(2e-11));
    }
  }

  @Test
  void settingsAreCheckedValues() {
    assertThat(WARM.withSeed(3))
        .isEqualTo(Sampling.GREEDY.withSeed(3).withTemperature(1))
        .isNotEqualTo(WARM);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> WARM.withTopP(1.5))
        .withMessage("top-p must be between 0.0 and 1.0, but is 1.5");
    assertThatIllegalArgumentException().isThrownBy(() -> WARM.withTemperature(Double.NaN));
    assertThatIllegalArgumentException().isThrownBy(() -> WARM.withTopK(-1));
    assertThatIllegalArgumentException().isThrownBy(() -> WARM.withRepetitionPenalty(0));
  }
}
