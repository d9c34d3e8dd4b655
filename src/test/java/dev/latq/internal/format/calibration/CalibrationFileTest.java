package dev.latq.internal.format.calibration;

import static dev.latq.internal.format.Inputs.entry;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.matrix.RowSource;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CalibrationFileTest {
  @TempDir Path folder;

  private static float[] values(CalibrationFile file, String name) {
    RowSource rows = file.find(name).orElseThrow().moments();
    return rows.floats(0, rows.rows());
  }

  @Test
  void findsVectorsAndMatricesUnderNearbyNames() throws IOException {
    Path path =
        Inputs.write(
            folder.resolve("c"),
            Inputs.bytesOf(1, 0, 2, -1, -1, 3, 5, 6),
            entry("transformer.h.0.fc.weight", DType.F32, 2),
            entry("h.1.fc", DType.F32, 2, 2),
            entry("encoder.fc.weight", DType.F32, 1),
            entry("decoder.fc.weight", DType.F32, 1));
    try (CalibrationFile file = CalibrationFile.open(path)) {
      assertThat(file.names()).hasSize(4);
      assertThat(values(file, "h.0.fc.weight")).containsExactly(1, 0);
      assertThat(values(file, "transformer.h.1.fc.weight")).containsExactly(2, -1, -1, 3);
      assertThat(file.find("h.1.fc.weight").orElseThrow().moments().rows()).isEqualTo(2);
      assertThat(file.find("fc.weight")).as("ambiguous").isEmpty();
      assertThat(file.find("vision.fc.weight")).isEmpty();
    }
  }

  @Test
  void readsAnImatrixUnderBothNamings() {
    try (CalibrationFile file = CalibrationFile.open(Inputs.FOLDER.resolve("imatrix.gguf"))) {
      assertThat(values(file, "blk.3.attn_q.weight")).containsExactly(1, 2, 0);
      assertThat(values(file, "model.layers.3.self_attn.q_proj.weight")).containsExactly(1, 2, 0);
      assertThat(values(file, "lm_head.weight")).containsExactly(1, 3);
      assertThat(values(file, "model.layers.0.mlp.experts.down_proj[2]")).containsExactly(5, 2);
      assertThat(file.find("model.layers.0.mlp.experts.down_proj"))
          .as("no mean of experts")
          .isEmpty();
      assertThat(values(file, "model.layers.0.mlp.experts.2.down_proj.weight"))
          .containsExactly(5, 2);
      assertThat(file.find("model.layers.0.mlp.experts.1.down_proj.weight"))
          .as("never used")
          .isEmpty();
      assertThat(file.find("vision_model.encoder.layers.3.self_attn.q_proj.weight")).isEmpty();
    }
  }

  @Test
  void namesABadValue() throws IOException {
    Path path =
        Inputs.write(
            folder.resolve("c"),
            Inputs.bytesOf(1, -2, 1, 0, 0, -3, 1, Float.NaN, 0, 1),
            entry("a", DType.F32, 2),
            entry("b", DType.F32, 2, 2),
            entry("c", DType.F32, 2, 2));
    try (CalibrationFile file = CalibrationFile.open(path)) {
      assertThatThrownBy(() -> file.find("a")).hasMessageContaining("'a' holds -2.0 at index 1");
      assertThatThrownBy(() -> file.find("b")).hasMessageContaining("'b' holds -3.0 at index 3");
      assertThatThrownBy(() -> file.find("c")).hasMessageContaining("'c' holds NaN at index 1");
    }
  }

  @Test
  void refusesOtherFiles() throws IOException {
    Path oblong = Inputs.write(folder.resolve("c"), entry("w", DType.F32, 2, 3));
    assertThatThrownBy(() -> CalibrationFile.open(oblong)).hasMessageContaining("nor a square");
    assertThatThrownBy(() -> CalibrationFile.open(Inputs.FOLDER.resolve("model.gguf")))
        .hasMessageContaining("holds no calibration");
    byte[] old =
        Inputs.buffer(60).putInt(1).putInt(19).put(Inputs.latin1("blk.0.attn_q.weight")).array();
    Path dat = Files.write(folder.resolve("imatrix.dat"), old);
    assertThatThrownBy(() -> CalibrationFile.open(dat)).hasMessageContaining("old .dat form");
  }
}
