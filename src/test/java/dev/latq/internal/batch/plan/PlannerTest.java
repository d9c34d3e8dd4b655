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
import org.junit.jupiter.params.provider.ValueSource;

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
    "cast, F8_E4M3, 64x64, 64 rows of 64",
    "codes, F8_E4M3, 8x8, FP8 without scales",
    "att.time_decay_w2, F32, 64x64, sensitive table",
    "mixer.A_log, F32, 64x64, sensitive table",
    "blk.0.ssm_a, F32, 64x64, sensitive table",
    "featurizer.fb, F32, 80x257, sensitive table",
    "vq.layers.0._codebook.embed, F32, 64x64, sensitive table",
    "blocks.0.scale_shift_table, F32, 6x1152, sensitive table",
    "mlp.gate.weight, F32, 32x128, router",
    "mlp.gate.wg.weight, F32, 64x64, router",
    "ffn.router.layer.weight, F32, 8x512, router",
    "blk.0.ffn_gate_inp.weight, F32, 32x128, router",
    "att.gate.weight, F32, 64x64, 64 rows of 64",
    "mlp.gate_proj.weight, F32, 32x128, 32 rows of 128",
    "q.lora_B.weight, F32, 256x16, 16 rows of 256 across",
    "adapter.up.weight, F32, 512x8, 8 rows of 512 across",
    "kernel, F32, 8x8x3x3, tiny",
    "depthwise.weight, F32, 512x1x3x3, short rows"
  })
  void decidesByNameTypeAndShape(String name, DType dtype, String shape, String fate)
      throws IOException {
    Path file = save(new Weights().add(name, dtype, Weights.shape(shape)).add("other", 3));
    assertThat(fate(plan(file, options -> {}).get(name))).isEqualTo(fate);
  }

  /** The first tensor of each model is the one in question. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      m.gate=96x64 m.up=96x64 | 96 rows of 64 | ''
      m.pick.w=32x128 m.bank=32x64x128 | router | ''
      m.pick=4x1024 m.e.0.w=8x1024 m.e.3.w=8x1024 | router | ''
      m.ff=256x64 m.attn.q=64x4x32 | 256 rows of 64 | ''
      m.gate=64x64 m.experts.63.w=8x64 | router | ''
      odd=64x64 l.0.w=2048x1024:F16 l.1.w=2048x1024:F16 | small share of the model | ''
      odd=64x64 w=1024x512:F16 | 64 rows of 64 | sensitive
      l.0.w=64x64 l.1.w=64x64 w=1024x512:F16 | 64 rows of 64 | ''
      odd=16x32x3x3 w=512x256 | 16 rows of 288 | s
      odd=6x1024 w=128x128 | 6 rows of 1024 | sensitive
      odd=1024x6 w=512x512 | short rows | ''
      embed_tokens_per_layer.weight=64x64 w=64x64 | 64 rows of 64 | embedding or head
      lexicon=1024x64 l.0.w=256x256 | 1024 rows of 64 | embedding or head
      l.0.up=1024x64 l.0.w=256x256 | 1024 rows of 64 | ''
      state_dict.head.weight=64x64 w=64x64 | 64 rows of 64 | embedding or head
      unembedding.weight=64x64 w=64x64 | 64 rows of 64 | embedding or head
      e.down_proj=2x64x64 e.gate_up_proj=2x64x128 | 128 rows of 64 across | ''
      e.down_proj=2x64x64 e.gate_up_proj=2x128x64 | 128 rows of 64 | ''
      m.e.up_proj=2x64x96 m.router=2x64 | 192 rows of 64 across | ''
      m.e.up_proj=2x96x64 m.router=2x64 | 192 rows of 64 | ''
      """)
  void decidesByTheRestOfTheModelAlikeInAFileAndAFolder(String model, String fate, String rate)
      throws IOException {
    Path file = save(Weights.of(model));
    for (Path input : new Path[] {file, file.getParent()}) {
      TensorReport tensor = plan(input, options -> {}).get(model.substring(0, model.indexOf('=')));
      assertThat(fate(tensor)).isEqualTo(fate);
      if (tensor.quantized()) {
        assertThat(tensor.note()).startsWith(rate);
        assertThat(tensor.bitsPerWeight() > 7).isEqualTo(!rate.isEmpty());
      }
    }
  }

  @Test
  void codesARouterIfARateIsAskedForIt() throws IOException {
    Path file = save(Weights.of("mlp.router=32x128 w=64x64"));
    assertThat(plan(file, options -> options.bitsFor("*router", 6)).get("mlp.router").quantized())
        .isTrue();
  }

  @Test
  void knowsSquareInputFirstExpertsFromTheConfiguration() throws IOException {
    Path file = save(Weights.of("mlp.experts.down_proj=2x64x64 w=64x64"));
    Files.writeString(file.resolveSibling("config.json"), "{\"model_type\":\"llama4\"}");
    assertThat(fate(plan(file, options -> {}).get("mlp.experts.down_proj"))).endsWith("across");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "optimizer_states.0.state.0.exp_avg_sq",
        "optimizer.state.3.v",
        "opt_g.state.0.momentum_buffer",
        "optimizer_state_dict.flat",
        "opt_state/mu/dense",
        "fc.weight.exp_avg"
      })
  void leavesOutOptimizerStateUnlessItIsKept(String name) throws IOException {
    Path file = save(Weights.of("opt.decoder.w=64x64 " + name + "=64x64"));
    assertThat(plan(file, options -> {})).containsOnlyKeys("opt.decoder.w");
    assertThat(fate(plan(file, options -> options.keep(name)).get(name))).isEqualTo("--keep");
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
  void givesEmbeddingsAndHeadsEightBitsUnlessToldOtherwise() throws IOException {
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
    assertThat(plan(file, options -> {}).get("wte.weight").bitsPerWeight()).isGreaterThan(6);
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
    assertThat(
            plan.get("layers.1.down.weight").layout().matrix().rowFormat().code().fields().get("q"))
        .isEqualTo(8);
    assertThat(
            plan.get("layers.3.down.weight").layout().matrix().rowFormat().code().fields().get("q"))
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
