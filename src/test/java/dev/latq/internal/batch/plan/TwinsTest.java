package dev.latq.internal.batch.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.QuantizedModel;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.report.Fate;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.format.DType;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TwinsTest {
  private static final String EMBEDDING = "model.embed_tokens.weight";
  private static final String HEAD = "lm_head.weight";
  private static final float[] TABLE = Weights.gaussian(1, 400 * 64);

  @TempDir Path folder;

  private static Weights once() {
    return Weights.of("0.up.weight=128x64 1.up.weight=128x64")
        .add(EMBEDDING, DType.F32, TABLE, 400, 64);
  }

  private Path twice(float[] head) throws IOException {
    return once().add(HEAD, DType.F32, head, 400, 64).save(folder.resolve("twice"));
  }

  private static List<String> coded(Path model, Consumer<QuantizeOptions> setUp) {
    return Jobs.plan(model, setUp).quantized().stream().map(TensorReport::name).toList();
  }

  @Test
  void aHeadThatIsStoredTwiceCostsAndErrsAsIfItWereStoredOnce() throws IOException {
    Path once = Jobs.quantize(once().save(folder.resolve("once")), "q1", o -> o.size(32_000));
    Path twice = Jobs.quantize(twice(TABLE), "q2", o -> o.size(32_056));
    assertThat(Files.size(twice) - Files.size(once)).isBetween(1L, 56L);

    float[] table = Weights.read(Jobs.restore(once), EMBEDDING);
    Path restored = Jobs.restore(twice);
    assertThat(Weights.read(restored, EMBEDDING)).isEqualTo(table);
    assertThat(Weights.read(restored, HEAD)).isEqualTo(table);
    assertThat(Jobs.compare(folder.resolve("twice"), twice).fates())
        .containsExactly(Fate.shared(HEAD, EMBEDDING));
    try (QuantizedModel model = QuantizedModel.open(twice)) {
      assertThat(model.names()).contains(HEAD, EMBEDDING);
      assertThat(model.matrix(HEAD).rows()).isEqualTo(400);
    }
  }

  @Test
  void aTwinMayBeAloneInAnotherShard() throws IOException {
    Path model = folder.resolve("model");
    once().save(model.resolve("model-00001-of-00002.safetensors"));
    new Weights()
        .add(HEAD, DType.F32, TABLE, 400, 64)
        .save(model.resolve("model-00002-of-00002.safetensors"));
    Path restored = Jobs.restore(Jobs.quantize(model, "coded", options -> {}));
    assertThat(restored.resolve("model.safetensors.index.json"))
        .content()
        .contains('"' + HEAD + "\" : \"model-00001-of-00002.safetensors\"");
    assertThat(Jobs.plan(restored, options -> {}).quantized()).hasSize(3);
  }

  @Test
  void oneValueOrAnotherTreatmentKeepsThemApart() throws IOException {
    float[] almost = TABLE.clone();
    almost[1000]++;
    assertThat(coded(twice(almost), options -> {})).contains(HEAD, EMBEDDING);

    Path model = twice(TABLE);
    assertThat(Jobs.plan(model, options -> options.keep(HEAD)).copied()).hasSize(1);
    assertThat(coded(model, options -> options.transpose(HEAD))).contains(HEAD, EMBEDDING);
    Consumer<QuantizeOptions> pinHead = options -> options.bitsFor(HEAD, 2.125);
    assertThat(coded(model, pinHead.andThen(options -> options.bitsFor(EMBEDDING, 3))))
        .contains(HEAD, EMBEDDING);
    Report shared = Jobs.plan(model, pinHead);
    assertThat(shared.quantized()).hasSize(3);
    assertThat(shared.quantized().get(2).bitsPerWeight()).isLessThan(3);
  }

  @Test
  void layersOfAModelAreSharedUnlessTheirInputsDifferOrTheyAreZero() throws IOException {
    Weights weights = new Weights();
    for (String name : List.of("0.up", "1.up")) {
      weights
          .add(name, DType.F32, TABLE, 400, 64)
          .add(name + "_b", DType.F32, new float[4096], 64, 64);
    }
    Path model = weights.save(folder.resolve("model/model.safetensors")).getParent();
    assertThat(coded(model, options -> {})).as("loose tensors").hasSize(4);
    Files.writeString(model.resolve("config.json"), "{\"architectures\":[\"AModel\"]}");
    assertThat(coded(model, options -> {})).containsExactly("0.up", "0.up_b", "1.up_b");
    Path calibration =
        new Weights()
            .add("0.up", DType.F32, new float[64], 64)
            .add("1.up", DType.F32, new float[64], 64)
            .save(folder.resolve("calibration"));
    assertThat(coded(model, options -> options.calibration(calibration))).hasSize(4);
  }
}
