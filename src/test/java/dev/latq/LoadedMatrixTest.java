package dev.latq;

import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.internal.engine.Origin;
import dev.latq.testing.Devices;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class LoadedMatrixTest {
  private static final int ROWS = 100;
  private static final int COLUMNS = 300;
  private static final Scheme DEFAULT = Scheme.bits(Scheme.DEFAULT_BITS);
  private static final Matrix WEIGHTS = gaussian(ROWS, COLUMNS, 1);
  private static final QuantizedMatrix CODED = Devices.JAVA.quantize(WEIGHTS, DEFAULT);
  private static final Matrix X = gaussian(3, COLUMNS, 2);
  private static final float[] EXPECTED = product(Devices.JAVA, CODED, X, Estimator.PLAIN);

  @TempDir Path folder;

  static Stream<Engine> engines() {
    return Stream.of(Devices.JAVA, Devices.openCl());
  }

  private Path saved(QuantizedMatrix matrix) {
    Path path = folder.resolve("matrix.latq");
    matrix.save(path);
    return path;
  }

  @ParameterizedTest(autoCloseArguments = false)
  @MethodSource("engines")
  void slicesAndBuffersGiveTheSameProductsAndTouchNothingElse(Engine engine) {
    float[] padded = new float[7 + X.values().length + 5];
    Arrays.fill(padded, Float.NaN);
    System.arraycopy(X.values(), 0, padded, 7, X.values().length);
    float[] expected = new float[2 + EXPECTED.length + 3];
    System.arraycopy(EXPECTED, 0, expected, 2, EXPECTED.length);
    try (LoadedMatrix layer = engine.load(CODED)) {
      float[] out = new float[expected.length];
      layer.multiply(padded, 7, 3, out, 2);
      assertThat(out).isEqualTo(expected);
      for (ByteOrder order : List.of(ByteOrder.LITTLE_ENDIAN, ByteOrder.BIG_ENDIAN)) {
        FloatBuffer x = direct(padded.length, order).put(padded).position(7).limit(7 + 3 * COLUMNS);
        FloatBuffer y = direct(out.length, order).position(2).limit(2 + 3 * ROWS);
        layer.multiply(x.asReadOnlyBuffer(), y);
        layer.multiply(x, y);
        assertThat(List.of(x.position(), y.position())).containsExactly(7, 2);
        assertThat(y.clear()).isEqualTo(FloatBuffer.wrap(expected));
      }
    }
  }

  private static FloatBuffer direct(int floats, ByteOrder order) {
    return ByteBuffer.allocateDirect(4 * floats).order(order).asFloatBuffer();
  }

  @ParameterizedTest(autoCloseArguments = false)
  @MethodSource("engines")
  void aRunOfRowsFromAFileMultipliesAndDecodesAsTheWholeDoes(Engine engine) {
    for (Scheme scheme : List.of(DEFAULT, DEFAULT.withDither(1), Scheme.bits(0.5))) {
      QuantizedMatrix coded = Devices.JAVA.quantize(WEIGHTS, scheme);
      float[] whole = product(Devices.JAVA, coded, X, Estimator.PLAIN);
      LoadedMatrix loaded;
      try (QuantizedModel model = QuantizedModel.open(saved(coded))) {
        loaded = engine.load(model, "array", 21, 50);
      }
      try (LoadedMatrix part = loaded) {
        float[] out = new float[3 * 50];
        part.multiply(X.values(), out);
        for (int vector = 0; vector < 3; vector++) {
          assertThat(FloatBuffer.wrap(out, vector * 50, 50))
              .isEqualTo(FloatBuffer.wrap(whole, vector * ROWS + 21, 50));
        }
        int[] indices = {49, 0, 17, 17, 3};
        FloatBuffer rows = FloatBuffer.allocate(1 + indices.length * COLUMNS).position(1);
        part.readRows(indices, rows);
        for (int index : indices) {
          float[] row = new float[COLUMNS];
          rows.get(row);
          assertThat(row).isEqualTo(Devices.JAVA.dequantize(coded, 21 + index, 1).values());
        }
      }
    }
  }

  @Test
  void aFileIsReadAgainOnlyIfItIsStillTheSame() throws IOException {
    Origin origin;
    try (QuantizedModel model = QuantizedModel.open(saved(CODED))) {
      origin = model.origin("array");
    }
    List<byte[]> digits = new ArrayList<>();
    origin.lend(matrix -> digits.add(matrix.read(0, ROWS).digits()));
    assertThat(digits).containsExactly(CODED.coded().read(0, ROWS).digits());
    Path path = saved(Devices.JAVA.quantize(gaussian(ROWS, COLUMNS, 3), DEFAULT));
    assertThatThrownBy(() -> origin.lend(matrix -> {}))
        .hasMessageContainingAll("matrix.latq", "has changed", "load the model anew");
    Files.delete(path);
    assertThatThrownBy(() -> origin.lend(matrix -> {}))
        .hasMessageContainingAll("matrix.latq", "load the model anew");
  }

  @Test
  void badArgumentsSayWhatWasExpected() {
    try (QuantizedModel model = QuantizedModel.open(saved(CODED));
        LoadedMatrix layer = Devices.JAVA.load(model, "array")) {
      assertThatThrownBy(() -> Devices.JAVA.load(model, "array", 99, 2))
          .hasMessageContaining("has 100 rows");
      assertThatThrownBy(() -> layer.multiply(X.values(), 1, 3, new float[300], 0))
          .hasMessageContaining("holds 900 values, so not 900 from offset 1");
      assertThatThrownBy(() -> layer.readRows(new int[] {ROWS}, FloatBuffer.allocate(COLUMNS)))
          .hasMessageContaining("no row 100");
      assertThatIllegalArgumentException()
          .isThrownBy(() -> layer.readRows(new int[2], FloatBuffer.allocate(COLUMNS)))
          .withMessageContaining("must hold 600");
      FloatBuffer readOnly = FloatBuffer.allocate(3 * ROWS).asReadOnlyBuffer();
      assertThatIllegalArgumentException()
          .isThrownBy(() -> layer.multiply(FloatBuffer.wrap(X.values()), readOnly))
          .withMessageContaining("read-only");
    }
  }
}
