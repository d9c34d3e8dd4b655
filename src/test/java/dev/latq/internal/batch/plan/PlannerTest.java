package dev.latq.internal.batch.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.Scheme;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.batch.run.Quantization;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.container.MatrixLayout;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PlannerTest {
  @TempDir Path folder;

  private Map<String, TensorReport> plan(Path input, Consumer<QuantizeOptions> setUp) {
    QuantizeOptions options = new QuantizeOptions(input, folder.resolve("out"));
    setUp.accept(options);
    return Quantization.plan(options).tensors().stream()
        .collect(Collectors.toMap(TensorReport::name, tensor -> tensor));
  }

  private Path save(Weights weights) throws IOException {
    return weights.save(folder.resolve("model/model.safetensors"));
  }

  private static String fate(TensorReport tensor) {
    MatrixLayout matrix = tensor.layout().matrix();
    return matrix == null
        ? tensor.note()
        : matrix.rows() + " rows of " + matrix.columns() + (matrix.transposed() ? " across" : "");
  }

  @ParameterizedTest
  @CsvSource({
    "mlp.up.weight, F16, 40x172, 40 rows of 172",
    "experts.w1, BF16, 4x20x96, 80 rows of 96",
    "conv1.weight, F32, 40x80x3, 40 rows of 240",
    "pos_conv_embed.conv.weight, F32, 8x8x128, 8 rows of 1024",
    "patch.weight, F32, 16x3x32x32, 16 rows of 3072",
    "h.0.attn.c_attn.weight, F32, 64x192, 192 rows of 64 across",
    "h.0.attn.c_attn.weight, F32, 192x64, 192 rows of 64",
    "mask_decoder.fc.weight, F32, 64x64, 64 rows of 64",
    "h.0.attn.bias, F32, 1x1x64x64, mask",
    "causal_mask, F32, 64x64, mask",
    "wpe.weight, F32, 64x64, position table",
    "embeddings.position_embeddings.weight, F32, 64x64, position table",
    "encoder.embed_positions.weight, F32, 64x64, position table",
    "rotary.cos_cached, F32, 64x64, position table",
    "experts.gate_up_proj_bias, F32, 64x64, bias or norm",
    "attn.q_norm.weight, F32, 64x128, bias or norm",
    "latents, F32, 1x64x64, broadcast table",
    "gamma, F32, 8192, scalar or vector",
    "scale, F32, 8192x1, scalar or vector",
    "nothing, F32, 0x64, empty",
    "ids, I64, 64x64, not float weights",
    "codes, F8_E4M3, 64x64, FP8 without scales",
    "kernel, F32, 8x8x3x3, tiny",
    "depthwise.weight, F32, 512x1x3x3, short rows"
  })
  void decidesByNameTypeAndShape(String name, DType dtype, String shape, String fate)
      throws IOException {
    long[] sizes = Arrays.stream(shape.split("x", -1)).mapToLong(Long::parseLong).toArray();
    Path file = save(new Weights().add(name, dtype, sizes).add("other", 3));
    assertThat(fate(plan(file, options -> {}).get(name))).isEqualTo(fate);
  }

  @Test
  void quantizesALoneMatrixOfAnySize() throws IOException {
    Path file = new Weights().add("any", 1, 3).save(folder.resolve("a.npy"));
    assertThat(fate(plan(file, options -> {}).get("array"))).isEqualTo("1 rows of 3");
  }

  @Test
  void knowsConv1dFromTheConfiguration() throws IOException {
    Path model = save(new Weights().add("h.0.attn.c_proj.weight", 64, 96)).getParent();
    Files.writeString(model.resolve("config.json"), "{\"model_type\":\"gpt2\"}");
    assertThat(fate(plan(model, options -> {}).get("h.0.attn.c_proj.weight")))
        .isEqualTo("96 rows of 64 across");
  }

  @Test
  void givesAFoldersEmbeddingsAndHeadsSixBitsUnlessToldOtherwise() throws IOException {
    Path file =
        save(
            new Weights()
                .add("wte.weight", 8, 2048)
                .add("lm_head.weight", 8, 2048)
                .add("w", 8, 2048));
    Path model = file.getParent();
    for (Scheme scheme : new Scheme[] {Scheme.bits(2.125), Scheme.bits(4).withQ(4)}) {
      Map<String, TensorReport> plan = plan(model, options -> options.scheme(scheme));
      assertThat(plan.get("wte.weight").bitsPerWeight()).isGreaterThan(6);
      assertThat(plan.get("lm_head.weight").bitsPerWeight()).isGreaterThan(6);
      assertThat(plan.get("w").bitsPerWeight()).isLessThan(3.5);
    }
    assertThat(plan(file, options -> {}).get("wte.weight").bitsPerWeight()).isLessThan(5.5);
    assertThat(
            plan(model, options -> options.bitsFor("wte*", 2.125))
                .get("wte.weight")
                .bitsPerWeight())
        .isLessThan(3.5);
  }

  @Test
  void appliesPatterns() throws IOException {
    Map<String, TensorReport> plan =
        plan(
            Weights.shardedModel(folder.resolve("model")),
            options -> {
              options.keep("head/*");
              options.transpose("layers.2.*");
              options.bitsFor("*.down.*", 3.125);
              options.bitsFor("layers.3.*", 5.125);
            });
    assertThat(fate(plan.get("head/dense.weight"))).isEqualTo("--keep");
    assertThat(fate(plan.get("layers.2.down.weight"))).isEqualTo("172 rows of 48 across");
    assertThat(plan.get("layers.1.down.weight").layout().matrix().coding().code().fields().get("q")).isEqualTo(8);
    assertThat(plan.get("layers.3.down.weight").layout().matrix().coding().code().fields().get("q"))
        .isEqualTo(32);
  }

  @Test
  void refusesPatternsThatMatchNothing() throws IOException {
    Path file = save(new Weights().add("w", 64, 64));
    assertThatThrownBy(() -> plan(file, options -> options.keep("x*")))
        .hasMessageContaining("--keep 'x*' matches no tensor");
    assertThatThrownBy(() -> plan(file, options -> options.bitsFor("x*", 3)))
        .hasMessageContaining("--bits-for 'x*' matches no tensor");
    assertThatThrownBy(() -> plan(file, options -> options.transpose("x*")))
        .hasMessageContaining("--transpose 'x*' matches no tensor");
  }

  @Test
  void refusesRowsBeyondTheLimit() throws IOException {
    Path file = save(new Weights().add("w", DType.F16, 2, (1 << 20) + 1));
    assertThatThrownBy(() -> plan(file, options -> {})).hasMessageContainingAll("'w'", "1048577");
  }

  @Test
  void holdsACalibrationToTheModel() throws IOException {
    Path file = save(new Weights().add("a", 64, 96).add("b", 64, 96));
    Path moments = folder.resolve("moments.safetensors");
    float[] ones = new float[96];
    Arrays.fill(ones, 1);
    new Weights().add("a", DType.F32, ones, 96).save(moments);
    Map<String, TensorReport> plan = plan(file, options -> options.calibration(moments));
    assertThat(plan.get("a").note()).isEqualTo("calibrated");
    assertThat(plan.get("b").note()).isEmpty();

    new Weights().add("a", DType.F32, Arrays.copyOf(ones, 64), 64).save(moments);
    assertThatThrownBy(() -> plan(file, options -> options.calibration(moments)))
        .hasMessageContainingAll("'a'", "64 inputs", "96");
    new Weights().add("c", DType.F32, ones, 96).save(moments);
    assertThatThrownBy(() -> plan(file, options -> options.calibration(moments)))
        .hasMessageContaining("none of its entries");
  }

  @Test
  void refusesWhatTheDiskCannotHold() {
    Output output = Output.file(folder.resolve("new/out"), false);
    output.requireSpace(1);
    assertThatThrownBy(() -> output.requireSpace(1L << 60)).hasMessageContaining("needs 1.2 EB");
  }
}
