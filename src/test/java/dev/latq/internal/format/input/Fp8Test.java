package dev.latq.internal.format.input;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class Fp8Test {
  /** The code of 1.5 in E4M3. */
  private static final byte CODE = 0x3c;

  @TempDir Path folder;

  /** Tensors such as "w=64x64:F8_E4M3". Codes hold 1.5, scales 2, 4, 8 and so on, and others 0. */
  private Path file(String name, String tensors, Map<String, String> metadata) throws IOException {
    List<SafetensorsHeader.Entry> entries = new ArrayList<>();
    ByteBuffer data = Inputs.buffer(1 << 16);
    for (String tensor : tensors.split(" ", -1)) {
      String[] parts = tensor.split("[=:]", -1);
      DType type = parts.length > 2 ? DType.valueOf(parts[2]) : DType.F32;
      long[] shape = Weights.shape(parts[1]);
      entries.add(Inputs.entry(parts[0], type, shape));
      for (int i = 0; i < Arrays.stream(shape).reduce(1, (a, b) -> a * b); i++) {
        if (type == DType.F32) {
          data.putFloat(parts[0].contains("zero") ? 0 : 2 << i);
        } else {
          data.put(type.isFp8() ? CODE : (byte) (128 + i));
        }
      }
    }
    byte[] header = new SafetensorsHeader(entries, metadata).toBytes();
    return Files.write(
        folder.resolve(name),
        Inputs.buffer(header.length + data.position()).put(header).put(data.flip()).array());
  }

  private Path file(String tensors) throws IOException {
    return file("m", tensors, Map.of());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      q.weight=2x64:F8_E4M3 q.weight_scale=2x2:U8 | 3 | 24
      q.weight=2x64:F8_E4M3 q.scale=2x2:F8_E8M0 | 3 | 24
      q.weight=8x8:F8_E4M3 q.weight_scale=2x1x2x1 | 3 | 24
      q.weight=4x8:F8_E4M3 q.weight_scale=4x1x1 | 3 | 24
      q.weight=8x8:F8_E4M3 q.qscale_weight=1 q.qscale_act=1 | 3 | 3
      q.weight=8x8:F8_E4M3 q.scale_weight=1 q.scale_input=1 scaled_fp8=2:F8_E4M3 | 3 | 3
      a.k.weight=8x8:F8_E4M3 a.k.weight_scale=1 a.k.weight_zero_point=1 a.k_scale=1 | 3 | 3
      e.up=2x4x8:F8_E4M3 e.up_weight_scale=2 e.up_input_scale=2 | 3 | 6
      e.up=2x4x8:F8_E4M3 e.up_scale_inv=2x1x2 | 3 | 24
      q.weight=64x64:F8_E4M3 | 1.5 | 1.5
      """)
  void leavesTheWeightsAndNoTraceOfFp8(String tensors, float first, float last) throws IOException {
    Map<String, String> metadata =
        Map.of("format", "pt", "quant_method", "x", "precision", "fp8_e4m3fn");
    try (TensorFile file = TensorFiles.open(file("m", tensors, metadata))) {
      assertThat(file.tensors()).hasSize(1);
      assertThat(file.tensors().get(0).dtype().isWeight()).isTrue();
      assertThat(Inputs.floats(file.tensors().get(0))).startsWith(first).endsWith(last);
      assertThat(file.metadata()).containsOnlyKeys("format");
    }
  }

  @Test
  void widensAllOfACastModelAndKeepsItsOwnScales() throws IOException {
    String tensors =
        "a.q.weight=64x64:F8_E4M3 a.q.bias=64:F8_E4M3 a.q_norm.scale=4:F8_E4M3 logit_scale=1";
    try (TensorFile file = TensorFiles.open(file(tensors))) {
      assertThat(file.tensors()).hasSize(4).allMatch(tensor -> tensor.dtype().isWeight());
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      m | q.weight=64x64:F8_E4M3 q.input_scale=1
      m | q.weight=64x64:F8_E4M3 all_scaling_factors=1
      m-00001-of-00002.safetensors | q.weight=64x64:F8_E4M3
      """)
  void leavesCodesAloneWhoseScalesMayLieElsewhere(String name, String tensors) throws IOException {
    try (TensorFile file = TensorFiles.open(file(name, tensors, Map.of()))) {
      assertThat(file.tensors().get(0).dtype()).isEqualTo(DType.F8_E4M3);
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      q.weight=8x8:F8_E4M3 q.weight_scale=1 k.weight=8x8:F8_E4M3 | without scales
      q.weight=8x8:F8_E4M3 q.weight_scale=1 q.weight_scale_2=1 | weight_scale_2
      q.weight=8x8:F8_E4M3 q.weight_scale=1 q.pre_quant_scale=8 | pre_quant_scale
      q.weight=8x8:F8_E4M3 q.weight_scale=1 q.weight_offset=1 | weight_offset
      q.weight=64x64:F8_E4M3 q.weight_amax=1 | weight_amax
      """)
  void refusesToConvertByHalves(String tensors, String cause) throws IOException {
    Path file = file(tensors);
    assertThatThrownBy(() -> TensorFiles.open(file))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll(cause, "BF16 original");
  }

  @Test
  void refusesADeclaredLayoutThatItDoesNotKnow() throws IOException {
    Path file =
        file(
            "m",
            "q.weight=2x64:F8_E4M3 q.weight_scale=2x2:U8",
            Map.of("_quantization_metadata", "{\"layers\": {\"q\": {\"format\": \"mxfp8\"}}}"));
    assertThatThrownBy(() -> TensorFiles.open(file)).hasMessageContaining("'mxfp8'");
  }
}
