package dev.latq.internal.dense;

import static dev.latq.internal.device.ElementType.FLOAT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.heap.JavaDevice;
import java.util.Random;
import org.junit.jupiter.api.Test;

class CholeskyTest {
  /** Three strips, of which the last is short. */
  private static final int SIZE = 2 * Triangle.STRIP + 21;

  private static final int TOKENS = 700;

  private static float[] gaussian(int seed, int count) {
    Random random = new Random(seed);
    float[] values = new float[count];
    for (int i = 0; i < count; i++) {
      values[i] = (float) random.nextGaussian();
    }
    return values;
  }

  private static DeviceTensor upload(Stream stream, Scratch scratch, float[] values, int rows) {
    DeviceTensor tensor = scratch.take(FLOAT, rows, values.length / rows);
    stream.write(tensor, into -> into.asFloatBuffer().put(values));
    return tensor;
  }

  @Test
  void solvesWhatTheMomentsOfWeightedRowsAsk() {
    float[] x = gaussian(1, TOKENS * SIZE);
    float[] weights = new float[TOKENS];
    for (int t = 0; t < TOKENS; t++) {
      weights[t] = 1 + t % 3;
    }
    float[] wanted = gaussian(2, SIZE);
    float[] given = new float[SIZE];
    for (int t = 0; t < TOKENS; t++) {
      double dot = 0;
      for (int j = 0; j < SIZE; j++) {
        dot += x[t * SIZE + j] * wanted[j];
      }
      for (int j = 0; j < SIZE; j++) {
        given[j] += (float) (weights[t] * dot * x[t * SIZE + j]);
      }
    }
    Symmetric moments = new Symmetric(SIZE);
    try (Device device = JavaDevice.fast();
        Stream stream = device.open();
        Scratch scratch = stream.scratch();
        Triangle sums = new Triangle(stream, SIZE);
        Cholesky cholesky = new Cholesky(stream, SIZE)) {
      DeviceTensor rows = upload(stream, scratch, x, TOKENS);
      DeviceTensor factors = upload(stream, scratch, weights, 1);
      sums.addSquares(rows.rows(0, 100), factors.columns(0, 100));
      sums.addSquares(rows.rows(100, TOKENS - 100), factors.columns(100, TOKENS - 100));
      sums.read(moments);
      assertThat(cholesky.factor(moments, moments.diagonal())).isTrue();
      DeviceTensor solved = upload(stream, scratch, given, 1);
      cholesky.solve(solved);
      float[] found = new float[SIZE];
      stream.read(solved).asFloatBuffer().get(found);
      assertThat(found).containsExactly(wanted, within(1e-3f));

      float[] lowered = moments.diagonal();
      lowered[SIZE - 1] /= 100;
      assertThat(cholesky.factor(moments, lowered)).isFalse();
    }
  }
}
