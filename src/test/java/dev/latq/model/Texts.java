package dev.latq.model;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.IntBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Runs texts, and gives their logits in a form whose equality is that of the bits. */
final class Texts {
  private Texts() {}

  static List<IntBuffer> allLogits(LanguageModel model, int[] tokens) {
    List<IntBuffer> rows = new ArrayList<>();
    try (Sequence sequence = model.newSequence()) {
      sequence.append(
          tokens,
          (position, logits) -> {
            assertThat(position).isEqualTo(rows.size());
            rows.add(bits(logits));
          });
    }
    assertThat(rows).hasSize(tokens.length).doesNotHaveDuplicates();
    return rows;
  }

  static IntBuffer logits(Sequence sequence) {
    return bits(sequence.logits());
  }

  static IntBuffer bits(float[] logits) {
    return IntBuffer.wrap(
        IntStream.range(0, logits.length).map(j -> Float.floatToRawIntBits(logits[j])).toArray());
  }

  static Sequence of(LanguageModel model, int[] tokens, int count) {
    Sequence sequence = model.newSequence();
    sequence.append(Arrays.copyOf(tokens, count));
    return sequence;
  }

  /** The mean KL divergence. */
  static double damage(List<IntBuffer> expected, List<IntBuffer> found) {
    double sum = 0;
    for (int i = 0; i < expected.size(); i++) {
      double[] p = logProbabilities(expected.get(i));
      double[] q = logProbabilities(found.get(i));
      sum += IntStream.range(0, p.length).mapToDouble(j -> Math.exp(p[j]) * (p[j] - q[j])).sum();
    }
    return sum / expected.size();
  }

  private static double[] logProbabilities(IntBuffer logits) {
    double total =
        Math.log(
            IntStream.range(0, logits.limit())
                .mapToDouble(j -> Math.exp(Float.intBitsToFloat(logits.get(j))))
                .sum());
    return IntStream.range(0, logits.limit())
        .mapToDouble(j -> Float.intBitsToFloat(logits.get(j)) - total)
        .toArray();
  }
}
