package dev.latq.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.numpy.NpyHeader;
import dev.latq.model.LanguageModel;
import dev.latq.model.ModelOptions;
import dev.latq.model.Sampling;
import dev.latq.model.Sequence;
import dev.latq.testing.TinyModel;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** A word that starts with % is a file of the test's. */
class GenerateCommandTest {
  private static final int[] PROMPT = {5, 250, 17, 3, 3, 90, 128};
  private static final String GENERATE = "%quantized --ids %ids.npy ";

  @TempDir static Path folder;

  @BeforeAll
  static void write() throws IOException {
    TinyModel.LLAMA.write(folder, job -> job);
    save("ids.npy", DType.I64, List.of(7L), PROMPT);
    save("outside.npy", DType.I16, List.of(2L), 1, -100);
    save("floats.npy", DType.F32, List.of(1L), 0);
    save("batch.npy", DType.I32, List.of(2L, 2L), 1, 2, 3, 4);
    save("empty.npy", DType.I32, List.of(0L));
    save("long.npy", DType.U8, List.of(TinyModel.CONTEXT + 1L), new int[TinyModel.CONTEXT + 1]);
  }

  private static void save(String name, DType type, List<Long> shape, int... ids)
      throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    bytes.write(NpyHeader.toBytes(type, shape));
    for (int id : ids) {
      ByteBuffer wide = ByteBuffer.allocate(8).order(ByteOrder.LITTLE_ENDIAN).putLong(id);
      bytes.write(wide.array(), 0, type.bytes());
    }
    Files.write(folder.resolve(name), bytes.toByteArray());
  }

  private static Ended generate(String line) {
    return Ended.run(folder, "generate --device cpu " + line);
  }

  private static LanguageModel load(int cacheBits) {
    return LanguageModel.load(
        folder.resolve("quantized"),
        ModelOptions.defaults().withDevice("cpu").withCacheBits(cacheBits));
  }

  private static String drawnByTheLibrary(Sampling sampling) {
    try (LanguageModel model = load(8);
        Sequence text = model.newSequence()) {
      text.append(PROMPT);
      return IntStream.range(0, 20)
          .mapToObj(unused -> String.valueOf(text.draw(sampling)))
          .collect(Collectors.joining(" "));
    }
  }

  @Test
  void drawsWhatTheLibraryDraws() {
    assertThat(generate(GENERATE + "--tokens 20").out())
        .isEqualTo(drawnByTheLibrary(Sampling.GREEDY));
    Sampling sampling =
        Sampling.GREEDY
            .withTemperature(4)
            .withTopK(40)
            .withTopP(0.9)
            .withMinP(0.1)
            .withRepetitionPenalty(1.5)
            .withPresencePenalty(-3)
            .withFrequencyPenalty(0.7)
            .withSeed(-9);
    String flags =
        "--tokens 20 --temperature 4 --top-k 40 --top-p 0.9 --min-p 0.1 --repetition-penalty 1.5"
            + " --presence-penalty -3 --frequency-penalty 0.7 --seed -9";
    assertThat(generate(GENERATE + flags).out()).isEqualTo(drawnByTheLibrary(sampling));
  }

  @Test
  void aFilterAloneDrawsWithASeedThatIsTold() throws IOException {
    JsonNode result =
        new ObjectMapper().readTree(generate(GENERATE + "--tokens 20 --top-k 50 --json").out());
    Sampling sampling =
        Sampling.GREEDY.withTemperature(1).withTopK(50).withSeed(result.get("seed").asLong());
    assertThat(result.get("ids").toString())
        .isEqualTo("[" + drawnByTheLibrary(sampling).replace(' ', ',') + "]");
    assertThat(result.get("stop").asText()).isEqualTo("length");
    assertThat(result.get("tokensPerSecond").asDouble()).isPositive();
  }

  @ParameterizedTest
  @CsvSource({"8, 256", "8, 3", "4, 1"})
  void writesTheLogitsOfEveryPosition(int cacheBits, int chunk) {
    FloatBuffer expected = FloatBuffer.allocate(PROMPT.length * TinyModel.VOCABULARY);
    try (LanguageModel model = load(cacheBits);
        Sequence text = model.newSequence()) {
      text.append(PROMPT, (position, logits) -> expected.put(logits));
    }
    Ended run =
        generate(
            GENERATE
                + "--tokens 0 --logits %logits.npy --force --cache-bits "
                + cacheBits
                + " --chunk "
                + chunk);
    assertThat(run.out()).isEmpty();
    assertThat(Weights.read(folder.resolve("logits.npy"), TensorFile.NPY_NAME))
        .isEqualTo(expected.array());
  }

  @ParameterizedTest
  @EnumSource(names = {"U8", "I16", "U32"})
  void takesAnyWholeNumbersInABatchOfOne(DType type) throws IOException {
    save("other.npy", type, List.of(1L, 7L), PROMPT);
    assertThat(generate("%quantized --ids %other.npy --tokens 20 --temperature 3 --seed 1").out())
        .isEqualTo(drawnByTheLibrary(Sampling.GREEDY.withTemperature(3).withSeed(1)));
  }

  @Test
  void aFullContextEndsTheText() {
    Ended run = generate(GENERATE + "--tokens 20 --context 10");
    assertThat(run.status()).isZero();
    assertThat(Arrays.asList(run.out().split(" ", -1))).hasSize(3);
    assertThat(run.err()).contains("the context of 10 tokens is full, after 3 of 20");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          %quantized --ids %outside.npy --logits %new.npy      | 1 | outside.npy: the id at index 1 is -100
          %quantized --ids %floats.npy                         | 1 | not whole numbers
          %quantized --ids %batch.npy                          | 1 | not one row
          %quantized --ids %empty.npy                          | 1 | it holds 0 ids
          %quantized --ids %long.npy                           | 1 | Shorten the prompt
          %quantized --ids %ids.npy --context 6                | 1 | Raise --context
          %quantized --ids %ids.npy --context 401              | 1 | from 1 to 400
          %quantized --ids %ids.npy --logits %batch.npy        | 1 | exists already
          %quantized --ids %ids.npy --logits %ids.npy --force  | 1 | never overwritten
          %quantized --ids %ids.npy --logits %quantized/model.safetensors --force | 1 | never overwritten
          %quantized/model.safetensors --ids %ids.npy          | 1 | not a folder with a config.json
          %absent --ids %ids.npy                               | 1 | no such file
          %quantized --ids %ids.npy --tokens -1                | 2 | --tokens must be
          %quantized --ids %ids.npy --top-p 2                  | 2 | top-p must be
          %quantized --ids %ids.npy --cache-bits 5             | 2 | not 5
          """)
  void badInputIsNamedAndChangesNothing(String line, int status, String message)
      throws IOException {
    Map<String, String> before = Weights.tree(folder);
    Ended run = generate(line);
    assertThat(run.err()).contains(message).doesNotContain("\tat ");
    assertThat(run.status()).isEqualTo(status);
    assertThat(Weights.tree(folder)).isEqualTo(before);
  }
}
