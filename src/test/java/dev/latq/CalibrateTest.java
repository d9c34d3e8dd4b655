package dev.latq;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.latq.cli.Main;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.evaluate.Evaluation;
import dev.latq.internal.batch.evaluate.Texts;
import dev.latq.internal.batch.output.WorkFolder;
import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.batch.report.Damage;
import dev.latq.internal.batch.run.Quantization;
import dev.latq.internal.dense.DenseProduct;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Version;
import dev.latq.internal.model.sampling.LogProbabilities;
import dev.latq.internal.text.JsonValues;
import dev.latq.model.LanguageModel;
import dev.latq.model.ModelOptions;
import dev.latq.model.Sequence;
import dev.latq.testing.Devices;
import dev.latq.testing.Intercepted;
import dev.latq.testing.TinyModel;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Jobs that calibrate, and evaluations, on tiny random models whose tokens are characters. */
class CalibrateTest {
  private static final Scheme COARSE = Scheme.bits(2.125);
  private static final String TEXT =
      Texts.resource(Texts.class, "prose.txt").toUpperCase(Locale.ROOT);

  @TempDir static Path shared;
  private static Path llama;
  private static Path text;

  @TempDir Path folder;

  @BeforeAll
  static void writeModel() throws IOException {
    llama = write(TinyModel.LLAMA, shared);
    text = Files.writeString(shared.resolve("notes.txt"), TEXT);
  }

  private static Path write(TinyModel model, Path folder) throws IOException {
    Path floats = model.writeFloats(folder);
    Map<String, Integer> vocabulary = new LinkedHashMap<>();
    IntStream.range(0, 256).forEach(c -> vocabulary.put(Character.toString(c), c));
    Files.writeString(
        floats.resolve("tokenizer.json"),
        JsonValues.text(
            Map.of(
                "decoder",
                Map.of("type", "ByteLevel"),
                "model",
                Map.of("type", "BPE", "vocab", vocabulary, "merges", List.of()))));
    return floats;
  }

  private QuantizeJob job(Path model, String output) {
    return QuantizeJob.of(model, folder.resolve(output)).scheme(COARSE);
  }

  private Path weights(String output) {
    return folder.resolve(output).resolve("model.safetensors");
  }

  private static Damage evaluate(Path original, Path other, Path file, int tokens) {
    return Evaluation.run(
        original, other, file, tokens, Devices.openCl()::matrices, (item, done, total) -> true);
  }

  @ParameterizedTest
  @EnumSource(TinyModel.class)
  void doesLessDamageOnOtherTextOfItsKind(TinyModel kind) throws IOException {
    Path model = write(kind, folder);
    Path seen = Files.writeString(folder.resolve("seen.txt"), TEXT.substring(0, 2048));
    Path unseen = Files.writeString(folder.resolve("unseen.txt"), TEXT.substring(2048));
    job(model, "plain").run(Devices.openCl());
    job(model, "calibrated").calibrate(seen).calibrationTokens(2048).run(Devices.openCl());
    double plain = evaluate(model, folder.resolve("plain"), unseen, 800).kl().value();
    double calibrated = evaluate(model, folder.resolve("calibrated"), unseen, 800).kl().value();
    assertThat(calibrated).isPositive().isLessThan(0.6 * plain);
  }

  @Test
  void givesTheSameBytesOnEveryDeviceAndAfterEveryStop() throws IOException {
    Path page = folder.resolve("report.html");
    List<Long> amounts = new ArrayList<>();
    UnaryOperator<QuantizeJob> options =
        job -> job.calibrationTokens(256).size(260_000).keep("*.1.mlp.down_proj.*");
    QuantizeJob.Summary summary =
        options
            .apply(job(llama, "whole"))
            .report(page)
            .run(Devices.openCl(), (tensor, done, total) -> amounts.add(done));
    assertThat(amounts).isSorted().endsWith(summary.originalBytes());
    assertThat(Files.size(weights("whole"))).isBetween(257_400L, 260_000L);
    assertThat(Files.readString(page))
        .containsSubsequence(
            "What it lost",
            "same next token",
            Text.format("%.4f", summary.damage().orElseThrow()),
            "own text",
            "Quantized tensors");

    QuantizeJob stopped = options.apply(job(llama, "stopped"));
    for (double share : new double[] {0.03, 0.3, 0.6, 0.8, 0.99}) {
      assertThatThrownBy(
              () ->
                  stopped.run(
                      Devices.JAVA,
                      (tensor, done, total) -> (double) done < share * (double) total))
          .isInstanceOf(CancellationException.class);
      assertThat(weights("stopped")).doesNotExist();
    }
    List<String> redone = new ArrayList<>();
    QuantizeJob.Summary resumed =
        stopped.run(
            Devices.JAVA, (tensor, done, total) -> done > total * 9 / 10 || redone.add(tensor));
    assertThat(redone)
        .noneMatch(tensor -> tensor.contains("layers") || tensor.contains("own text"));
    assertThat(resumed.damage()).isEqualTo(summary.damage());
    assertThat(Weights.tree(folder.resolve("stopped")))
        .isEqualTo(Weights.tree(folder.resolve("whole")));
  }

  @Test
  void doesDamagedWorkAgain() throws IOException {
    job(llama, "whole").calibrate(text).calibrationTokens(256).run(Devices.openCl());
    QuantizeJob job = job(llama, "torn").calibrate(text).calibrationTokens(256);
    for (boolean largest : new boolean[] {true, false}) {
      assertThatThrownBy(
              () ->
                  job.run(Devices.openCl(), (tensor, done, total) -> !tensor.contains("layers.2")))
          .isInstanceOf(CancellationException.class);
      // The largest file has the streams, and the next a tensor.
      List<Path> files = new ArrayList<>(WorkFolder.list(folder.resolve("torn/.latq-partial")));
      files.sort(Comparator.comparingLong(file -> -file.toFile().length()));
      Path file = files.get(largest ? 0 : 1);
      byte[] bytes = Files.readAllBytes(file);
      bytes[bytes.length / 2] ^= 0x40;
      Files.write(file, bytes);
    }
    job.run(Devices.openCl());
    assertThat(weights("torn")).hasSameBinaryContentAs(weights("whole"));
  }

  @Test
  void goesOnWhenADeviceFails() {
    job(llama, "whole").calibrate(text).calibrationTokens(256).run(Devices.openCl());
    AtomicInteger products = new AtomicInteger();
    Device failing =
        Intercepted.device(
            JavaDevice.fast(),
            operation -> {
              if (operation instanceof DenseProduct && products.incrementAndGet() > 40) {
                throw new DeviceException("it fell off the bus");
              }
            });
    QuantizeOptions options = new QuantizeOptions(llama, folder.resolve("failed"));
    options.scheme(COARSE);
    options.calibrationText(text);
    options.calibrationTokens(256);
    try (MatrixEngine engine = MatrixEngine.guarded(List.of(failing), true)) {
      Quantization.run(options, () -> engine, (item, done, total) -> true);
    }
    assertThat(products).hasValue(41);
    assertThat(weights("failed")).hasSameBinaryContentAs(weights("whole"));
  }

  @Test
  void refusesAtOnceWhatCannotWork() throws IOException {
    assertRefused(job(llama, "out").calibrate().part(1, 2), "--part", "latq calibrate");
    assertRefused(job(llama, "out").calibrate().calibration(text), "Give one of them");
    assertRefused(job(llama, "out").calibrate().transpose("*q_proj*"), "q_proj", "--transpose");
    assertRefused(
        job(llama.resolve("model.safetensors"), "out").calibrate(),
        "it is a file",
        "--calibration FILE");
    Path other = write(TinyModel.LLAMA, folder);
    Path config = other.resolve("config.json");
    Files.writeString(config, Files.readString(config).replace("llama", "mamba"));
    assertRefused(job(other, "out").calibrate(), "mamba", "latq calibrate MODEL");
    assertRefused(job(llama, "out").calibrate(folder.resolve("absent")), "absent", "no such file");
    assertRefused(
        job(llama, "out").calibrate(Files.writeString(folder.resolve("few"), "a few words")),
        "few",
        "11 tokens");
    Path lines =
        Files.writeString(
            folder.resolve("a.jsonl"),
            "{\"text\": \"ab\"}\n\n{\"messages\": [{\"role\": \"user\"}]}");
    assertRefused(job(llama, "out").calibrate(lines), "a.jsonl", "line 3", "content");
  }

  private void assertRefused(QuantizeJob job, String... words) {
    assertThatThrownBy(() -> job.run(Devices.JAVA, (tensor, done, total) -> false))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll(words);
    assertThat(folder.resolve("out")).doesNotExist();
  }

  @Test
  void namesAWeightThatIsNotFinite() throws IOException {
    Path model = write(TinyModel.LLAMA, folder);
    Path file = model.resolve("model.safetensors");
    byte[] bytes = Files.readAllBytes(file);
    int at = bytes.length / 4 * 2;
    bytes[at] = (byte) 0xc0;
    bytes[at + 1] = 0x7f;
    Files.write(file, bytes);
    assertThatThrownBy(
            () -> job(model, "out").calibrate(text).calibrationTokens(256).run(Devices.openCl()))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll("model.layers.", "holds NaN at index");
  }

  @Test
  void evaluatesAsTheRuntimePredicts() throws IOException {
    Path model = write(TinyModel.GEMMA3_TEXT, folder);
    job(model, "floats-kept").keep("*").run(Devices.JAVA);
    job(model, "coded").run(Devices.openCl());
    int[] tokens = TEXT.chars().limit(300).toArray();
    List<float[]> expected = logits(folder.resolve("floats-kept"), tokens);
    List<float[]> found = logits(folder.resolve("coded"), tokens);
    double kl = 0;
    double loss = 0;
    double same = 0;
    for (int t = 0; t < 299; t++) {
      LogProbabilities p = new LogProbabilities(expected.get(t));
      LogProbabilities q = new LogProbabilities(found.get(t));
      for (int token = 0; token < TinyModel.VOCABULARY; token++) {
        kl += Math.exp(p.of(token)) * (p.of(token) - q.of(token)) / 299;
      }
      loss -= q.of(tokens[t + 1]) / 299;
      same += p.top(1).get(0).token() == q.top(1).get(0).token() ? 1.0 / 299 : 0;
    }
    Damage damage = evaluate(model, folder.resolve("coded"), text, 300);
    assertThat(damage.tokens()).isEqualTo(299);
    assertThat(damage.kl().value()).isCloseTo(kl, within(kl / 100));
    assertThat(damage.kl().standardError()).isBetween(kl / 200, kl / 4);
    assertThat(Math.log(damage.perplexity().value())).isCloseTo(loss, within(1e-4));
    assertThat(damage.sameTopToken().value()).isCloseTo(same, within(0.01));
    assertThat(evaluate(model, model, text, 300).kl().value()).isZero();
    assertThatThrownBy(() -> evaluate(folder.resolve("coded"), model, text, 300))
        .hasMessageContaining("original first");
    assertThatThrownBy(() -> evaluate(llama, folder.resolve("coded"), text, 300))
        .hasMessageContaining("another model");
  }

  private static List<float[]> logits(Path quantized, int[] tokens) {
    List<float[]> all = new ArrayList<>();
    try (LanguageModel model =
            LanguageModel.load(quantized, ModelOptions.defaults().withDevice("cpu"));
        Sequence sequence = model.newSequence()) {
      sequence.append(tokens, (position, logits) -> all.add(logits.clone()));
    }
    return all;
  }

  @Test
  void theCommandsSayHowItWasMadeAndWhatItLost() throws IOException {
    Files.writeString(
        folder.resolve("talk"),
        JsonValues.text(Map.of("messages", List.of(Map.of("role", "user", "content", TEXT))))
            + "\n{\"text\": \"ab\"}\n");
    Path out = folder.resolve("out");
    String made =
        latq(
            "quantize",
            llama,
            out,
            "--bits",
            2.125,
            "--calibration-text",
            folder.resolve("talk"),
            "--calibration-tokens",
            256);
    assertThat(made)
        .containsSubsequence("Size:", "KL:", "Perplexity:", "Same choice:", "times in 100");
    assertThat(latq("inspect", out))
        .contains("by latq " + Version.NUMBER + " from floats", "2.125 bits", "256 tokens of talk");
    assertThat(Files.readString(weights("out"), StandardCharsets.ISO_8859_1))
        .doesNotContain(folder.toString(), shared.toString());
    Map<?, ?> json =
        JsonValues.parseObject(latq("evaluate", llama, out, "--tokens", 64, "--json"))
            .orElseThrow();
    assertThat(made)
        .contains(
            Text.format("%.4f", ((Map<?, ?>) Objects.requireNonNull(json.get("kl"))).get("value")));
  }

  private static String latq(Object... words) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    List<String> all = new ArrayList<>(Arrays.stream(words).map(String::valueOf).toList());
    all.addAll(List.of("--device", "cpu", "--quiet"));
    assertThat(Main.run(all.toArray(String[]::new), new PrintStream(out, true, UTF_8), System.err))
        .isZero();
    return out.toString(UTF_8);
  }
}
