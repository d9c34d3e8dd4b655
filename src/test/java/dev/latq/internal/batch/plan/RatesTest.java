package dev.latq.internal.batch.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.assertj.core.api.Assertions.within;

import dev.latq.Engine;
import dev.latq.LatqException;
import dev.latq.Lattice;
import dev.latq.QuantizeJob;
import dev.latq.Scheme;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.batch.run.Quantization;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class RatesTest {
  @TempDir Path folder;
  private Path model = Path.of("");

  @BeforeEach
  void writeModel() throws IOException {
    Weights weights = new Weights().add("embed_tokens.weight", 300, 256).add("norm.weight", 256);
    for (int layer = 0; layer < 4; layer++) {
      weights.add(layer + ".up.weight", 256, 256).add(layer + ".down.weight", 256, 256);
    }
    model = folder.resolve("model");
    weights.add("lm_head.weight", 300, 256).save(model.resolve("model.safetensors"));
  }

  private Report plan(Consumer<QuantizeOptions> setUp) {
    QuantizeOptions options = new QuantizeOptions(model, folder.resolve("out"));
    setUp.accept(options);
    return Quantization.plan(options);
  }

  private static TensorReport tensor(Report report, String name) {
    return report.tensors().stream().filter(t -> t.name().equals(name)).findAny().orElseThrow();
  }

  private static double bits(Report report, String layer) {
    return tensor(report, layer + ".weight").bitsPerWeight();
  }

  private Path calibration(Map<String, String> metadata) throws IOException {
    SafetensorsHeader.Entry entry =
        new SafetensorsHeader.Entry("0.up.weight", DType.F32, List.of(256L));
    byte[] header = new SafetensorsHeader(List.of(entry), metadata).toBytes();
    byte[] file = new byte[header.length + 1024];
    System.arraycopy(header, 0, file, 0, header.length);
    return Files.write(folder.resolve("calibration"), file);
  }

  @ParameterizedTest
  @EnumSource(names = {"E8", "TRELLIS"})
  void everySizeIsFilledToWithinAPercent(Lattice lattice) {
    for (long size = 140_000; size < 680_000; size += size / 7) {
      long asked = size;
      Report report =
          plan(
              options -> {
                options.scheme(Scheme.bits(4).withLattice(lattice));
                options.size(asked);
              });
      assertThat(report.fileBytes()).isBetween(size - size / 100, size);
    }
  }

  @Test
  void withoutSensitivitiesOnlyTheHeadStandsOut() {
    Report report = plan(options -> options.size("380kB"));
    assertThat(bits(report, "3.down")).isCloseTo(bits(report, "0.up"), within(0.3));
    assertThat(bits(report, "embed_tokens")).isCloseTo(bits(report, "0.up"), within(0.3));
    assertThat(bits(report, "lm_head")).isCloseTo(bits(report, "0.up") + 2, within(0.3));
  }

  @Test
  void fourTimesTheSensitivityEarnsABit() throws IOException {
    Path file =
        calibration(
            Map.of(
                "sensitivity:0.up.weight", "16",
                "sensitivity:1.up.weight", "1.0e+00",
                "sensitivity:2.up.weight", "4",
                "sensitivity:lm_head.weight", "4.7"));
    Report report =
        plan(
            options -> {
              options.size("380kB");
              options.calibration(file);
            });
    double usual = bits(report, "2.up");
    assertThat(bits(report, "0.up")).isCloseTo(usual + 1, within(0.3));
    assertThat(bits(report, "1.up")).isCloseTo(usual - 1, within(0.3));
    assertThat(bits(report, "lm_head")).isCloseTo(usual, within(0.3));
    assertThat(bits(report, "3.up")).isCloseTo(usual, within(0.3));
    assertThat(tensor(report, "3.up.weight").note()).isEqualTo("no sensitivity");
  }

  @Test
  void keptAndPinnedTensorsCountAndStayAsAsked() {
    Report report =
        plan(
            options -> {
              options.size(600_000);
              options.keep("0.up.*");
              options.bitsFor("1.up.*", 2.125);
            });
    assertThat(report.fileBytes()).isBetween(594_000L, 600_000L);
    assertThat(tensor(report, "0.up.weight").quantized()).isFalse();
    assertThat(bits(report, "1.up"))
        .isEqualTo(bits(plan(options -> options.scheme(Scheme.bits(2.125))), "1.up"));
  }

  @Test
  void withTheTrellisMoreThanSixBitsUseE8() {
    Scheme trellis = Scheme.bits(3).withLattice(Lattice.TRELLIS);
    Report report =
        plan(
            options -> {
              options.scheme(trellis);
              options.bitsFor("0.up.*", 6);
              options.bitsFor("1.up.*", 6.125);
              options.bitsFor("2.up.*", 2.3);
            });
    assertThat(List.of("0.up", "1.up", "2.up", "3.up", "embed_tokens", "lm_head"))
        .map(layer -> tensor(report, layer + ".weight").layout().matrix())
        .map(matrix -> Objects.requireNonNull(matrix).latticeName())
        .containsExactly("trellis", "e8", "trellis", "trellis", "e8", "e8");
    assertThat(bits(report, "2.up")).isCloseTo(bits(report, "3.up") - 0.75, within(0.001));
    assertThatThrownBy(
            () ->
                plan(
                    options -> {
                      options.scheme(trellis);
                      options.bitsFor("0.up.*", 0.5);
                    }))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll("0.up.weight", "from 1 to 6", "--bits-for");
  }

  @Test
  void theSizeThatARefusalNamesIsTheSmallest() {
    String message = String.valueOf(catchThrowable(() -> plan(options -> options.size("1kB"))));
    assertThat(message).contains(model.toString(), "does not fit in 1.0 kB", "Raise --size");
    long smallest = Long.parseLong(message.replaceAll(".*\\((\\d+) bytes\\).*", "$1"));
    String rounded = message.replaceAll(".*smallest size is (\\S+) .*", "$1");
    assertThat(plan(options -> options.size(smallest)).fileBytes()).isEqualTo(smallest);
    assertThat(ByteSize.parse("--size", rounded)).isBetween(smallest, smallest + smallest / 100);
    assertThatThrownBy(() -> plan(options -> options.size(smallest - 1)))
        .isInstanceOf(LatqException.class);
  }

  @Test
  void aSizeBeyondTheHighestRateGivesThatRate() {
    assertThat(plan(options -> options.size("1TB")).tensors().stream().map(TensorReport::layout))
        .containsExactlyElementsOf(
            plan(options -> options.scheme(Scheme.bits(8))).tensors().stream()
                .map(TensorReport::layout)
                .toList());
  }

  @Test
  void resumedRunsAndPartsGiveTheBytesOfOneRun() throws IOException {
    Path input = Weights.shardedModel(folder.resolve("in"));
    Function<String, QuantizeJob> job =
        name -> QuantizeJob.of(input, folder.resolve(name)).size(45_000);
    try (Engine engine = Engine.open("cpu")) {
      job.apply("whole").run(engine);
      assertThatThrownBy(
              () -> job.apply("resumed").run(engine, (tensor, done, total) -> done < total / 2))
          .isInstanceOf(CancellationException.class);
      job.apply("resumed").run(engine);
      job.apply("parts").part(2, 2).run(engine);
      job.apply("parts").part(1, 2).run(engine);
    }
    Map<String, String> whole = Weights.tree(folder.resolve("whole"));
    assertThat(Weights.tree(folder.resolve("resumed"))).isEqualTo(whole);
    assertThat(Weights.tree(folder.resolve("parts"))).isEqualTo(whole);
    assertThat(
            whole.keySet().stream()
                .filter(name -> name.endsWith(".safetensors"))
                .mapToLong(name -> folder.resolve("whole").resolve(name).toFile().length())
                .sum())
        .isBetween(44_550L, 45_000L);
  }

  @ParameterizedTest
  @CsvSource({
    "47MB, 47000000",
    "1.5 GiB, 1610612736",
    "2mib, 2097152",
    ".5kB, 500",
    "4.1GB, 4100000000",
    "123, 123"
  })
  void readsSizes(String text, long bytes) {
    assertThat(ByteSize.parse("--size", text)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "MB", "-1MB", "47M", "1e9", "4,7MB", "0MB"})
  void refusesOtherSizes(String text) {
    assertThatThrownBy(() -> new QuantizeOptions(model, model).size(text))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining("size");
  }

  @ParameterizedTest
  @CsvSource({
    "sensitivity:0.up.weight, NaN",
    "sensitivity:0.up.weight, -1",
    "sensitivity:0.up.weight, 1e999",
    "same_input:1.up.weight, absent"
  })
  void namesBadMetadataInACalibration(String key, String value) throws IOException {
    Path file = calibration(Map.of(key, value));
    assertThatThrownBy(() -> plan(options -> options.calibration(file)))
        .hasMessageContainingAll(file.toString(), key, value);
  }
}
