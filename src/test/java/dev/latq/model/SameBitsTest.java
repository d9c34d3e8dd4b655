package dev.latq.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.testing.TinyModel;
import java.io.IOException;
import java.nio.IntBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Logits depend on the tokens alone. Each test compares with one run in Java. */
class SameBitsTest {
  private static final int[] TEXT = TinyModel.tokens(1, 150);
  private static final ModelOptions OPEN_CL = ModelOptions.defaults().withDevice("opencl");

  @TempDir static Path folder;
  private static Path llama;
  private static LanguageModel model;
  private static List<IntBuffer> expected;

  @BeforeAll
  static void load() throws IOException {
    llama = TinyModel.LLAMA.write(folder, job -> job);
    expected = run(llama, OPEN_CL.withDevice("cpu"));
    model = LanguageModel.load(llama, OPEN_CL.withChunk(32));
  }

  @AfterAll
  static void close() {
    model.close();
  }

  private static List<IntBuffer> run(Path quantized, ModelOptions options) {
    try (LanguageModel loaded = LanguageModel.load(quantized, options)) {
      assertThat(loaded.device()).startsWith(options.device());
      return Texts.allLogits(loaded, TEXT);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 3, 49, 100_000})
  void forAnyChunks(int chunk) {
    assertThat(run(llama, OPEN_CL.withChunk(chunk))).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({
    "QWEN2, 4, E8, *.k_proj.*",
    "GEMMA3_TEXT, 4, E8, *embed_tokens*",
    "GEMMA3_TEXT, 8, TRELLIS, *embed_tokens*"
  })
  void withEitherCodeOrFloatsAndEitherCache(
      TinyModel tiny, int bits, Lattice lattice, String kept, @TempDir Path own)
      throws IOException {
    Path quantized =
        tiny.write(
            own,
            job -> job.scheme(Scheme.bits(Scheme.DEFAULT_BITS).withLattice(lattice)).keep(kept));
    ModelOptions options = OPEN_CL.withCacheBits(bits);
    assertThat(run(quantized, options.withChunk(23)))
        .isEqualTo(run(quantized, options.withDevice("cpu")));
  }

  @Test
  void whereTheCodeChangesFromProductToProduct(@TempDir Path own) throws IOException {
    Path quantized =
        TinyModel.LLAMA.write(own, job -> job.bitsFor("*.k_proj.*", 8).bitsFor("*.down_proj.*", 8));
    assertThat(run(quantized, OPEN_CL.withChunk(1)))
        .isEqualTo(run(quantized, OPEN_CL.withDevice("cpu")));
  }

  @Test
  void butForTheBitsOfTheCache() {
    double unrelated =
        Texts.damage(expected, Texts.allLogits(model, TinyModel.tokens(2, TEXT.length)));
    assertThat(Texts.damage(expected, run(llama, OPEN_CL.withDevice("cpu").withCacheBits(4))))
        .isBetween(1e-4, unrelated / 20);
  }

  @Test
  void inACrowdThatComesAndGoes() {
    Random random = new Random(2);
    List<Sequence> crowd = new ArrayList<>();
    int compared = 0;
    for (int round = 0; round < 60; round++) {
      if (crowd.size() < 8) {
        crowd.add(Texts.of(model, TEXT, 1 + random.nextInt(90)));
      }
      try (Sequence stranger = Texts.of(model, TinyModel.tokens(round, 9), 1 + round % 9)) {
        List<Sequence> all = new ArrayList<>(crowd);
        all.add(random.nextInt(all.size()), stranger);
        assertThat(model.step(all)).isBetween(1, 32);
      }
      for (Sequence sequence : crowd) {
        if (sequence.pending() == 0) {
          assertThat(Texts.logits(sequence)).isEqualTo(expected.get(sequence.length() - 1));
          sequence.append(TEXT[sequence.length()]);
          compared++;
        }
      }
      if (round % 7 == 6) {
        crowd.remove(random.nextInt(crowd.size())).close();
      }
    }
    crowd.forEach(Sequence::close);
    assertThat(compared).isGreaterThan(200);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 48, 49, 50, 114})
  void onACacheThatHeldOtherTokens(int shared) {
    int[] other = TinyModel.tokens(3, 200);
    System.arraycopy(TEXT, 0, other, 0, shared);
    try (Sequence sequence = Texts.of(model, other, other.length)) {
      assertThat(Texts.logits(sequence)).isNotIn(expected);
      assertThat(sequence.setTokens(TEXT)).isEqualTo(Math.max(0, shared - 1));
      assertThat(Texts.logits(sequence)).isEqualTo(expected.get(TEXT.length - 1));
      sequence.truncate(shared + 1);
      assertThat(sequence.pending()).isEqualTo(1);
      assertThat(Texts.logits(sequence)).isEqualTo(expected.get(shared));
    }
  }

  @Test
  void fromSeveralThreads() {
    List<CompletableFuture<List<IntBuffer>>> runs =
        IntStream.range(0, 4)
            .mapToObj(
                i ->
                    CompletableFuture.supplyAsync(
                        () -> Texts.allLogits(model, TEXT), work -> new Thread(work).start()))
            .toList();
    runs.forEach(run -> assertThat(run).succeedsWithin(Duration.ofMinutes(2)).isEqualTo(expected));
  }

  @Test
  void andSoAreTheTokensOfASeed() {
    Sampling sampling = Sampling.GREEDY.withTemperature(1).withSeed(5);
    try (LanguageModel java = LanguageModel.load(llama, OPEN_CL.withDevice("cpu"))) {
      assertThat(drawn(model, sampling))
          .isEqualTo(drawn(java, sampling))
          .isNotEqualTo(drawn(java, sampling.withSeed(6)));
    }
  }

  private static int[] drawn(LanguageModel from, Sampling sampling) {
    try (Sequence sequence = Texts.of(from, TEXT, 40)) {
      return IntStream.range(0, 20).map(i -> sequence.draw(sampling)).toArray();
    }
  }
}
