package dev.latq;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.internal.batch.Weights;
import dev.latq.internal.format.DType;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class QuantizeJobTest {
  private static final Engine ENGINE = Engine.open("cpu");

  @TempDir Path folder;

  @AfterAll
  static void closeEngine() {
    ENGINE.close();
  }

  @Test
  void reportsProgressCancelsAndServesTensorsByName() throws IOException {
    Path input = Weights.shardedModel(folder.resolve("in"));
    Path output = folder.resolve("out");
    QuantizeJob job = QuantizeJob.of(input, output).keep("layers.3.down.*").transpose("head/*");
    assertThatThrownBy(() -> job.run(ENGINE, (tensor, done, total) -> done < total / 2))
        .isInstanceOf(CancellationException.class);
    List<Double> shares = new ArrayList<>();
    QuantizeJob.Summary summary =
        job.run(ENGINE, (tensor, done, total) -> shares.add((double) done / (double) total));
    assertThat(shares).isSorted().startsWith(0.0).endsWith(1.0);
    assertThat(summary.copied()).contains("layers.3.down.weight", "layers.1.up.bias");
    assertThat(summary.outputBytes())
        .isEqualTo(
            Weights.tree(output).keySet().stream()
                .mapToLong(name -> output.resolve(name).toFile().length())
                .sum());

    Path shard = input.resolve("model-00001-of-00003.safetensors");
    try (QuantizedModel model = QuantizedModel.open(output)) {
      assertThat(model.names().stream().filter(model::isQuantized)).isEqualTo(summary.quantized());
      assertThat(model.isTransposed("head/dense.weight")).isTrue();
      assertThat(model.shape("embed_tokens.weight")).containsExactly(100L, 64L);
      assertThat(model.floats("layers.1.up.bias"))
          .isEqualTo(Weights.read(shard, "layers.1.up.bias"));
      float[] row = ENGINE.dequantize(model.matrix("embed_tokens.weight"), 7, 1).values();
      float[] table = Weights.read(shard, "embed_tokens.weight");
      assertThat(Weights.relativeError(row, Arrays.copyOfRange(table, 7 * 64, 8 * 64)))
          .isLessThan(0.001);
      assertThatThrownBy(() -> model.matrix("absent")).hasMessageContaining("no tensor 'absent'");
      assertThatThrownBy(() -> model.matrix("layers.1.up.bias")).hasMessageContaining("copied");
      assertThatThrownBy(() -> model.floats("embed_tokens.weight")).hasMessageContaining("matrix(");
    }
  }

  @Test
  void damageToOneTensorLeavesTheOthersReadable() throws IOException {
    Path input = new Weights().add("a", 64, 64).add("b", DType.F16, 9).save(folder.resolve("in"));
    Path output = folder.resolve("out");
    QuantizeJob.of(input, output).run(ENGINE);
    byte[] bytes = Files.readAllBytes(output);
    bytes[bytes.length - 1] ^= 1;
    Files.write(output, bytes);
    try (QuantizedModel model = QuantizedModel.open(output)) {
      assertThat(model.matrix("a").rows()).isEqualTo(64);
      assertThatThrownBy(() -> model.floats("b"))
          .isInstanceOf(LatqException.class)
          .hasMessageContainingAll("damaged", "'b'");
    }
  }
}
