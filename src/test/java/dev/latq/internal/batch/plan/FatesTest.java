package dev.latq.internal.batch.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.report.Fate;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.restore.Comparison;
import dev.latq.internal.batch.restore.Dequantization;
import dev.latq.internal.batch.run.Quantization;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.folder.ShardIndex;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** No file of weights vanishes from a folder, and each is named with its fate. */
class FatesTest {
  private static final MatrixEngine MATRICES = MatrixEngine.open("cpu");
  private static final String MODEL = "l.a.weight=64x64 l.b.weight=64x64";

  @TempDir Path folder;

  @AfterAll
  static void closeEngine() {
    MATRICES.close();
  }

  private Path in(String name) {
    return folder.resolve("in").resolve(name);
  }

  /** The values of {@link #MODEL}, or others, under other names. */
  private static Weights renamed(String prefix, int shift) {
    Weights weights = new Weights();
    for (String name : List.of("l.a.weight", "l.b.weight")) {
      weights.add(
          prefix.isEmpty() ? name : prefix + name.charAt(2),
          DType.F32,
          Weights.gaussian(name.hashCode() + shift, 4096),
          64,
          64);
    }
    return weights;
  }

  /** Runs the job, and holds the output to the plan and its restored form to the output. */
  private Map<String, String> fates() throws IOException {
    Path out = folder.resolve("out");
    QuantizeOptions options = new QuantizeOptions(in(""), out);
    Report plan = Quantization.plan(options);
    Report run = Quantization.run(options, () -> MATRICES, (item, done, total) -> true);
    assertThat(run.fates()).isEqualTo(plan.fates());
    Report compared = Comparison.run(in(""), out, () -> MATRICES, (item, done, total) -> true);
    assertThat(compared.tensors())
        .hasSameSizeAs(plan.tensors())
        .allMatch(tensor -> tensor.relativeError() < 0.01);
    Path back = folder.resolve("back");
    Dequantization.run(out, back, null, false, () -> MATRICES, (item, done, total) -> true);
    assertThat(Weights.tree(back).keySet()).isEqualTo(Weights.tree(out).keySet());
    Map<String, String> fates = new HashMap<>();
    for (Fate fate : plan.fates()) {
      fates.put(fate.name(), (fate.kind() + " " + fate.reason()).strip());
      if (fate.kind() == Fate.Kind.COPIED) {
        assertThat(back.resolve(fate.name())).hasSameBinaryContentAs(in(fate.name()));
      }
    }
    return fates;
  }

  /** A content is tensors, or the model's values or other ones under its names or new ones. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      model.mtp.safetensors | mtp.fc=64x64 | CODED
      consolidated.safetensors | head.w=64x64 | CODED
      extra/x.safetensors | head.w=64x64 | CODED
      original/vae.safetensors | vae.w=64x64 | CODED
      model.ema.safetensors | other values | CODED
      text_encoder.pth | big.w=128x128 | CODED
      pytorch_model.bin | l.a.weight=64x64 l.b.weight=64x64 pooler.w=64x64 | CODED
      value_head.pt | v.w=64x64 | COPIED further weights
      weights.dat | v.w=64x64 | COPIED further weights
      voices/a.safetensors | voice=8 | COPIED small
      stats.npy | mean=64x64 | COPIED an array
      model.fp16.safetensors | l.a.weight=64x64:F16 l.b.weight=64x64:BF16 | LEFT_OUT a second copy
      old/backup.bak | l.a.weight=64x64 l.b.weight=64x64 l.position_ids=8:I64 | LEFT_OUT a second copy
      last.ckpt | l.a.weight=64x64 l.b.weight=64x64 optimizer.state.0.m=128x128 | LEFT_OUT a second copy
      consolidated.safetensors | new names | LEFT_OUT a second copy
      pytorch_model.bin | other values | LEFT_OUT another version
      adam.pt | state.0.exp_avg=64x64 | LEFT_OUT optimizer state
      mp_rank_00_optim_states.pt | flat=64x64 | LEFT_OUT optimizer state
      .old.safetensors | w=64x64 | LEFT_OUT hidden
      vocoder.onnx | w=8 | COPIED not readable
      model.onnx | w=8 | LEFT_OUT an export
      """)
  void aFileBesideTheModel(String name, String content, String fate) throws IOException {
    Weights.of(MODEL).save(in("model.safetensors"));
    Weights weights =
        switch (content) {
          case "other values" -> renamed("", 7);
          case "new names" -> renamed("w", 0);
          default -> Weights.of(content);
        };
    weights.save(in(name));
    Map<String, String> fates = fates();
    assertThat(fates)
        .containsOnlyKeys("model.safetensors", name)
        .containsEntry("model.safetensors", "CODED");
    assertThat(fates.get(name)).startsWith(fate);
  }

  @Test
  void slicesAreCodedEachAloneUnlessTheModelIsThereWhole() throws IOException {
    for (int slice = 0; slice < 2; slice++) {
      float[] half =
          Arrays.copyOfRange(
              Weights.gaussian("l.a.weight".hashCode(), 8192), 4096 * slice, 4096 * (slice + 1));
      new Weights()
          .add("wq", DType.F32, half, 64, 64)
          .save(in("original/consolidated.0" + slice + ".pth"));
      new Weights()
          .add("wq", DType.F32, half, 64, 64)
          .save(in("meta/consolidated.0" + slice + ".pth"));
    }
    Path whole = Weights.of("l.a.weight=128x64").save(in("model.safetensors"));
    Weights.of("flat=64x64").save(in("global_step10/states.pt"));
    assertThat(
            Quantization.plan(new QuantizeOptions(whole.getParent(), folder.resolve("o"))).fates())
        .contains(
            new Fate("original", Fate.Kind.LEFT_OUT, "the same weights in another layout"),
            new Fate("global_step10", Fate.Kind.LEFT_OUT, "a training checkpoint"));
    Files.move(in("meta"), folder.resolve("meta"));
    Files.move(in(""), folder.resolve("done"));
    Files.move(folder.resolve("meta"), in(""));
    assertThat(fates())
        .isEqualTo(Map.of("consolidated.00.pth", "CODED", "consolidated.01.pth", "CODED"));
  }

  @Test
  void findsWeightsThatLieOnlyInSubfolders() throws IOException {
    renamed("", 1).save(in("split/models/high_noise.safetensors"));
    renamed("", 2).save(in("split/models/low_noise.safetensors"));
    Weights.of("vae.w=64x64").save(in("split/vae/vae.safetensors"));
    assertThat(fates().values()).containsExactly("CODED", "CODED", "CODED");
  }

  @Test
  void restoresEveryFileThatAnOutputHolds() throws IOException {
    Weights.of(MODEL).save(in("model.safetensors"));
    fates();
    Path out = folder.resolve("out");
    Weights.of("flat=8").save(out.resolve("global_step1/a_optim_states.pt"));
    Weights.of("w=128x128").save(out.resolve("head.safetensors"));
    Dequantization.run(
        out, folder.resolve("all"), null, false, () -> MATRICES, (item, done, total) -> true);
    assertThat(Weights.tree(folder.resolve("all")).keySet()).isEqualTo(Weights.tree(out).keySet());
  }

  @Test
  void readsAnOutputWhoseLargestFileIsACopiedOne() throws IOException {
    Weights.of(MODEL).save(in("unet/video.safetensors"));
    Weights.of("w=64x64").save(in("text/encoder.pth"));
    assertThat(fates().get("text/encoder.pth")).startsWith("COPIED");
  }

  @Test
  void convertsAllOrNoneOfTheFp8FilesThatOneConfigurationDescribes() throws IOException {
    Weights.of("q.weight=256x256:F8_E4M3 q.weight_scale=1").save(in("model.safetensors"));
    Files.writeString(in("config.json"), "{\"quantization_config\":{\"quant_method\":\"fp8\"}}");
    Weights.of("mtp.weight=64x64:F8_E4M3 mtp.input_scale=1").save(in("mtp.safetensors"));
    assertThatThrownBy(this::fates).hasMessageContainingAll("mtp.safetensors", "without scales");
    Weights.of("mtp.weight=8x8:F8_E4M3 mtp.weight_scale=1").save(in("mtp.safetensors"));
    assertThat(fates()).containsEntry("mtp.safetensors", "CODED");
  }

  @Test
  void theIndexListsWhatItsShardsHold() throws IOException {
    Weights.of("a=8 unlisted=8").save(in("model-00001-of-00001.safetensors"));
    Weights.of("mtp=64x64").save(in("model.mtp.safetensors"));
    String shard = "\"model-00001-of-00001.safetensors\"";
    Files.writeString(
        in("model.safetensors.index.json"),
        "{\"weight_map\":{\"a\":" + shard + ",\"gone\":" + shard + "}}");
    Files.writeString(
        in("pytorch_model.bin.index.json"), "{\"weight_map\":{\"a\":\"absent.bin\"}}");
    assertThat(fates()).containsEntry("model.mtp.safetensors", "CODED");
    assertThat(ShardIndex.read(folder.resolve("out/model.safetensors.index.json")).tensorNames())
        .containsExactly("a", "unlisted");
    assertThat(folder.resolve("out/pytorch_model.bin.index.json")).doesNotExist();
  }
}
