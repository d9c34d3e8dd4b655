package dev.latq.internal.batch.plan;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.QuantizedModel;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import dev.latq.internal.matrix.RowSource;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class EvidenceTest {
  private static final String EXPERTS = "model.layers.0.mlp.experts.";
  private static final int SIDE = 64;

  @TempDir Path folder;

  private static float[] squares(int count) {
    float[] values = Weights.gaussian(7, count);
    for (int i = 0; i < count; i++) {
      values[i] = (float) Math.exp(2 * values[i]);
    }
    return values;
  }

  /** Of one layer of llama.cpp's, with a count and a row of sums for each expert. */
  private Path imatrix(String layer, float[] sums, float... counts) throws IOException {
    ByteBuffer file = ByteBuffer.allocate(512 + 4 * sums.length);
    file.order(ByteOrder.LITTLE_ENDIAN);
    file.put("GGUF".getBytes(UTF_8)).putInt(3).putLong(2).putLong(0);
    for (boolean first : new boolean[] {true, false}) {
      byte[] name =
          ("blk.0." + layer + ".weight." + (first ? "in_sum2" : "counts")).getBytes(UTF_8);
      file.putLong(name.length).put(name).putInt(2);
      file.putLong(first ? sums.length / counts.length : 1).putLong(counts.length);
      file.putInt(0).putLong(first ? 0 : 4L * sums.length);
    }
    file.position((file.position() + 31) / 32 * 32)
        .put(Inputs.bytesOf(sums))
        .put(Inputs.bytesOf(counts));
    return Files.write(folder.resolve("imatrix.gguf"), file.array());
  }

  /** With the same mean squares under each name. */
  private Path calibration(Map<String, String> metadata, String... names) throws IOException {
    List<SafetensorsHeader.Entry> entries =
        Arrays.stream(names).map(name -> Inputs.entry(name, DType.F32, SIDE)).toList();
    Path file =
        Files.write(
            folder.resolve("calibration"), new SafetensorsHeader(entries, metadata).toBytes());
    for (int i = 0; i < names.length; i++) {
      Files.write(file, Inputs.bytesOf(squares(SIDE)), StandardOpenOption.APPEND);
    }
    return file;
  }

  @Test
  void momentsFadeToFlatOnesAsTheirTokensBecomeFew() {
    RowSource moments = RowSource.of(new float[] {7, 2, 2, 1}, 2, 2);
    OptionalDouble low = OptionalDouble.of(1);
    assertThat(Evidence.of(moments, low, 256).moments()).isSameAs(moments);
    assertThat(Evidence.of(moments, low, 64).moments()).isNull();
    Evidence half = Evidence.of(moments, low, 160);
    assertThat(half.moments().floats(0, 2)).containsExactly(5.5f, 1, 1, 2.5f);
    assertThat(half.sensitivity(9)).isEqualTo(5);
    assertThat(half.sensitivity(0.5)).isEqualTo(1);
  }

  @Test
  void aWeightWithOneTokenGetsTheRateAndTheCodesOfOneWithNone() throws IOException {
    Path model = Weights.of("a=256x64 b=256x64 c=256x64").save(folder.resolve("model"));
    Path none = calibration(Map.of("sensitivity:a", "1", "tokens:a", "9000"), "a");
    Path expected =
        Jobs.quantize(
            model,
            "none",
            options -> {
              options.size(30_000);
              options.calibration(none);
            });
    Path one =
        calibration(
            Map.of(
                "sensitivity:a", "1", "tokens:a", "9000", "sensitivity:b", "1e-6", "tokens:b", "1"),
            "a",
            "b");
    Path found =
        Jobs.quantize(
            model,
            "one",
            options -> {
              options.size(30_000);
              options.calibration(one);
            });
    assertThat(found).hasSameBinaryContentAs(expected);
  }

  @Test
  void aStackIsCodedAsItsExpertsWouldBeApart() throws IOException {
    int size = SIDE * SIDE;
    float[] values = Weights.gaussian(1, 3L * size);
    Weights apart = new Weights();
    for (int e = 0; e < 3; e++) {
      apart.add(
          EXPERTS + e + ".down_proj.weight",
          DType.F32,
          Arrays.copyOfRange(values, e * size, (e + 1) * size),
          SIDE,
          SIDE);
    }
    String name = EXPERTS + "down_proj";
    Path stacked =
        new Weights().add(name, DType.F32, values, 3, SIDE, SIDE).save(folder.resolve("stacked"));
    Path imatrix = imatrix("ffn_down_exps", squares(3 * SIDE), 5000, 1, 200);
    Path coded = Jobs.quantize(stacked, "q1", options -> options.calibration(imatrix));
    Path expected =
        Jobs.restore(
            Jobs.quantize(
                apart.save(folder.resolve("apart")),
                "q2",
                options -> options.calibration(imatrix)));

    Path restored = Jobs.restore(coded);
    assertThat(Weights.describe(restored)).isEqualTo(Weights.describe(stacked));
    for (int e = 0; e < 3; e++) {
      assertThat(Arrays.copyOfRange(Weights.read(restored, name), e * size, (e + 1) * size))
          .isEqualTo(Weights.read(expected, EXPERTS + e + ".down_proj.weight"));
    }
    assertThat(Jobs.plan(stacked, options -> options.calibration(imatrix)).tensors())
        .extracting(TensorReport::note)
        .containsExactly("calibrated", "", "calibrated");
    assertThat(Jobs.compare(stacked, coded).relativeError()).isBetween(0.002, 0.02);
    try (QuantizedModel model = QuantizedModel.open(coded)) {
      assertThat(model.names()).containsExactly(name + "[0]", name + "[1]", name + "[2]");
      assertThatThrownBy(() -> model.matrix(name)).hasMessageContaining(name + "[0]");
    }
  }

  @Test
  void anImatrixGivesEachValueHeadItsOwnScales() throws IOException {
    String net = "model.layers.0.linear_attn.";
    Path model = folder.resolve("model");
    Weights.of(net + "out_proj.weight=64x64 " + net + "in_proj_qkv.weight=128x64")
        .save(model.resolve("model.safetensors"));
    // Two key heads have four value heads each, of eight columns.
    float[] theirs = new float[SIDE];
    int[] heads = {0, 4, 1, 5, 2, 6, 3, 7};
    for (int place = 0; place < heads.length; place++) {
      System.arraycopy(squares(SIDE), 8 * heads[place], theirs, 8 * place, 8);
    }
    Path imatrix = imatrix("ssm_out", theirs, 1);
    assertThat(Jobs.plan(model, options -> options.calibration(imatrix)).tensors())
        .as("without the numbers of heads")
        .noneMatch(tensor -> tensor.note().contains("calibrated"));

    Files.writeString(
        model.resolve("config.json"),
        "{\"text_config\":{\"linear_num_key_heads\":2,\"a\":{},\"linear_num_value_heads\":8}}");
    Path right = calibration(Map.of(), net + "out_proj.weight");
    // Restored, since a coded file names its calibration.
    Path found = Jobs.restore(Jobs.quantize(model, "q1", options -> options.calibration(imatrix)));
    Path expected = Jobs.restore(Jobs.quantize(model, "q2", options -> options.calibration(right)));
    assertThat(Weights.tree(found)).isEqualTo(Weights.tree(expected));
  }

  @Test
  void aBareMatrixIsCodedAlongItsInputsByItsNameOrAsItWasSeen() throws IOException {
    Path model =
        Weights.of(
                "p.mm_input_projection_weight=64x96 text_projection=64x96 text_projection.weight=64x96 seen=64x96")
            .save(folder.resolve("model"));
    Path seen = calibration(Map.of("input_first:seen", "true"), "seen");
    Report plan = Jobs.plan(model, options -> options.calibration(seen));
    assertThat(plan.tensors())
        .extracting(tensor -> tensor.layout().matrix().columns())
        .containsExactly(64, 64, 96, 64);
    assertThat(plan.tensors().get(3).note()).isEqualTo("calibrated");
  }
}
