package dev.latq.tools;

import dev.latq.Estimator;
import dev.latq.Scheme;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.LaunchList;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.product.DeviceMatrix;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/** Times 200 dependent products of 576 x 576 as blocking calls, and queued with one wait. */
public final class QueueBenchmark {
  private static final int SIZE = 576;
  private static final int PRODUCTS = 200;
  private static final int ROUNDS = 200;

  private QueueBenchmark() {}

  public static void main(String[] arguments) {
    float[] weights = Samples.gaussian(SIZE * SIZE, 1);
    for (int i = 0; i < weights.length; i++) {
      weights[i] /= 24;
    }
    float[] start = Samples.gaussian(SIZE, 2);
    try (MatrixEngine matrices = MatrixEngine.open("opencl")) {
      CodedMatrix coded =
          matrices.encode(
              RowSource.of(weights, SIZE, SIZE), Scheme.bits(Scheme.DEFAULT_BITS), null);
      Resident blocking = matrices.load(coded);
      ManagedDevice device = matrices.dispatcher().devices().get(0);
      List<DeviceMatrix> matrix = List.of(MatrixEngine.load(device, coded, 0, SIZE));
      DeviceTensor both = device.device.exchangedTensor(ElementType.FLOAT, 2, SIZE);
      Stream stream = device.open();
      LaunchList list =
          stream.bind(
              commands -> {
                for (int i = 0; i < PRODUCTS; i++) {
                  DeviceMatrix.multiply(
                      commands, matrix, both.rows(i % 2, 1), List.of(both.rows(1 - i % 2, 1)));
                }
              });
      double[][] seconds = new double[2][ROUNDS];
      for (int round = 0; round < ROUNDS; round++) {
        float[][] x = {start.clone(), new float[SIZE]};
        long first = System.nanoTime();
        for (int i = 0; i < PRODUCTS; i++) {
          blocking.multiply(RowSource.of(x[i % 2], 1, SIZE), Estimator.PLAIN, x[1 - i % 2]);
        }
        long second = System.nanoTime();
        stream.write(both.rows(0, 1), into -> into.asFloatBuffer().put(start));
        list.run();
        if (!stream.read(both.rows(0, 1)).asFloatBuffer().equals(FloatBuffer.wrap(x[0]))) {
          throw new AssertionError("the queued products differ from the calls'");
        }
        seconds[0][round] = (second - first) * 1e-9;
        seconds[1][round] = (System.nanoTime() - second) * 1e-9;
      }
      double calls = median(seconds[0]);
      double queued = median(seconds[1]);
      System.out.printf(
          Locale.ROOT,
          "%s: calls %.2f ms, queued %.2f ms, ratio %.2f%n",
          matrices.description(),
          1e3 * calls,
          1e3 * queued,
          calls / queued);
    }
  }

  private static double median(double[] values) {
    Arrays.sort(values);
    return values[values.length / 2];
  }
}
