package dev.latq.model;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.testing.TinyModel;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The rules of the API, in Java. */
class SequenceTest {
  private static final ModelOptions JAVA = ModelOptions.defaults().withDevice("cpu");
  private static final int[] TEXT = TinyModel.tokens(1, 100);

  @TempDir static Path folder;
  private static Path quantized;
  private static LanguageModel model;

  @BeforeAll
  static void load() throws IOException {
    quantized = TinyModel.LLAMA.write(folder, job -> job);
    model = LanguageModel.load(quantized, JAVA.withContextLength(60).withChunk(16));
  }

  @AfterAll
  static void close() {
    model.close();
  }

  @Test
  void aFullContextIsAClearEnd() {
    try (Sequence sequence = Texts.of(model, TEXT, 59)) {
      assertThatThrownBy(() -> sequence.append(1, 2))
          .isInstanceOf(ContextFullException.class)
          .hasMessageContainingAll("60", "61");
      assertThatThrownBy(() -> sequence.setTokens(TEXT)).isInstanceOf(ContextFullException.class);
      assertThat(sequence.isFull()).isFalse();
      int last = sequence.draw(Sampling.GREEDY);
      assertThat(sequence.isFull()).isTrue();
      assertThat(sequence.logits()).hasSize(TinyModel.VOCABULARY);
      assertThatThrownBy(() -> sequence.draw(Sampling.GREEDY))
          .isInstanceOf(ContextFullException.class);
      sequence.truncate(59);
      assertThat(sequence.draw(Sampling.GREEDY)).isEqualTo(last);
    }
  }

  @Test
  void theCacheGrowsWithTheText() {
    try (LanguageModel roomy = LanguageModel.load(quantized, JAVA);
        Sequence sequence = Texts.of(roomy, TEXT, 64)) {
      assertThat(sequence.cacheBytes()).isZero();
      sequence.draw(Sampling.GREEDY);
      assertThat(sequence.cacheBytes()).isPositive().isEqualTo(roomy.cacheBytes(64));
      sequence.draw(Sampling.GREEDY);
      assertThat(sequence.cacheBytes())
          .isEqualTo(roomy.cacheBytes(65))
          .isEqualTo(2 * roomy.cacheBytes(1));
    }
  }

  @Test
  void aLongPromptDoesNotHoldUpOthers() {
    try (Sequence prompt = Texts.of(model, TEXT, 40);
        Sequence generating = Texts.of(model, TEXT, 1);
        Sequence empty = model.newSequence()) {
      assertThat(model.step(List.of(prompt, generating, empty, generating))).isEqualTo(16);
      assertThat(generating.pending()).isZero();
      assertThat(prompt.pending()).isEqualTo(25);
      assertThat(model.step(List.of(generating, empty))).isZero();
    }
  }

  @Test
  void moreSequencesThanAPassHasLogitsForTakeTwo() {
    try (LanguageModel roomy = LanguageModel.load(quantized, JAVA)) {
      List<Sequence> crowd =
          IntStream.range(0, 70).mapToObj(i -> Texts.of(roomy, TEXT, 1)).toList();
      assertThat(roomy.step(crowd)).isEqualTo(64);
      assertThat(roomy.step(crowd)).isEqualTo(6);
      assertThat(crowd.stream().map(Texts::logits).distinct()).hasSize(1);
    }
  }

  @Test
  void aConsumerThatThrowsLeavesTheSequenceUsable() {
    try (Sequence sequence = Texts.of(model, TEXT, 5);
        Sequence plain = Texts.of(model, TEXT, 40)) {
      assertThatThrownBy(
              () ->
                  sequence.append(
                      Arrays.copyOfRange(TEXT, 5, 40),
                      (position, logits) -> {
                        throw new ArithmeticException("at " + position);
                      }))
          .hasMessage("at 5");
      assertThat(sequence.logits()).isEqualTo(plain.logits());
      assertThat(sequence.setTokens(plain.tokens())).isEqualTo(40);
    }
  }

  @Test
  void misuseIsRefusedAndChangesNothing() {
    Sequence sequence = model.newSequence();
    assertThatIllegalStateException().isThrownBy(sequence::logits).withMessageContaining("empty");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> sequence.append(1, 300))
        .withMessageContainingAll("300", "299");
    assertThatIllegalArgumentException().isThrownBy(() -> sequence.setTokens(new int[] {-1}));
    assertThatThrownBy(() -> sequence.truncate(1)).isInstanceOf(IndexOutOfBoundsException.class);
    assertThat(sequence.tokens()).isEmpty();

    LanguageModel other = LanguageModel.load(quantized, JAVA);
    Sequence orphan = Texts.of(other, TEXT, 3);
    orphan.logits();
    assertThatIllegalArgumentException()
        .isThrownBy(() -> other.step(List.of(sequence)))
        .withMessageContaining("another model");
    other.close();
    assertThatIllegalStateException().isThrownBy(orphan::logits).withMessage("the model is closed");
    orphan.close();
    sequence.close();
    sequence.close();
    assertThatIllegalStateException()
        .isThrownBy(() -> sequence.append(1))
        .withMessage("the sequence is closed");

    assertThatIllegalArgumentException().isThrownBy(() -> JAVA.withCacheBits(16));
    assertThatIllegalArgumentException().isThrownBy(() -> JAVA.withChunk(0));
    assertThatIllegalArgumentException().isThrownBy(() -> JAVA.withDevice("gpu"));
  }

  @Test
  void whatCannotBeRunIsRefusedByName(@TempDir Path own) throws IOException {
    Path turned = TinyModel.LLAMA.write(own, job -> job.transpose("*.1.mlp.up_proj.*"));
    assertThatThrownBy(() -> LanguageModel.load(turned, JAVA))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll("model.layers.1.mlp.up_proj.weight", "--transpose");
    assertThatThrownBy(() -> LanguageModel.load(own.resolve("floats"), JAVA))
        .isInstanceOf(LatqException.class)
        .hasMessageContaining("latq quantize");
    assertThatThrownBy(
            () -> LanguageModel.load(quantized, JAVA.withContextLength(TinyModel.CONTEXT + 1)))
        .isInstanceOf(LatqException.class)
        .hasMessageContaining("400");
  }
}
