package dev.latq.internal.format;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.matrix.FloatType;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@SuppressWarnings("ByteBufferBackingArray") // Inputs.buffer allocates whole arrays.
class FloatsTest {
  @ParameterizedTest
  @CsvSource({"F16, 0x7bff", "BF16, 0x7f7f"})
  void roundsAroundEveryTieAndSaturates(DType type, int largest) {
    FloatType wide = FloatType.valueOf(type.name());
    for (int code = 0; code < largest; code++) {
      float low = Float.intBitsToFloat(wide.widen((short) code));
      float tie = low + (Float.intBitsToFloat(wide.widen((short) (code + 1))) - low) / 2;
      assertThat(narrow(type, low, -low, Math.nextDown(tie), tie, Math.nextUp(tie)))
          .isEqualTo(new int[] {code, code | 0x8000, code, code + code % 2, code + 1});
    }
    assertThat(narrow(type, Float.MAX_VALUE, -Float.MAX_VALUE))
        .containsExactly(largest, largest | 0x8000);
    assertThat(Float.intBitsToFloat(wide.widen((short) narrow(type, Float.NaN)[0]))).isNaN();
  }

  private static int[] narrow(DType type, float... values) {
    ByteBuffer bytes = Inputs.buffer(2 * values.length);
    Floats.put(values, type, bytes);
    int[] codes = new int[values.length];
    Arrays.setAll(codes, i -> bytes.getChar(2 * i));
    return codes;
  }

  @Test
  void appendsWideTypes() {
    ByteBuffer bytes = Inputs.buffer(12);
    Floats.put(new float[] {1, 2}, 1, 1, DType.F32, bytes);
    Floats.put(new float[] {3, 0.1f}, 1, 1, DType.F64, bytes);
    assertThat(bytes.array()).isEqualTo(Inputs.buffer(12).putFloat(2).putDouble(0.1f).array());
  }

  @ParameterizedTest
  @ValueSource(strings = {"e4m3fn", "e5m2", "e4m3fnuz", "e5m2fnuz", "e8m0fnu"})
  void decodesEveryFp8CodeAsPyTorchDoes(String name) {
    try (TensorFile file = TensorFiles.open(Inputs.FOLDER.resolve("fp8-codes.safetensors"))) {
      DType type = file.find(name).orElseThrow().dtype();
      assertThat(type.isWeight()).as("codes without a scale are no weights").isFalse();
      assertThat(Floats.table(type))
          .isEqualTo(Inputs.floats(file.find(name + ".values").orElseThrow()));
    }
  }
}
