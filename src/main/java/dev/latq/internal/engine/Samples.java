package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.MemoryMatrix;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.product.DeviceMatrix;
import dev.latq.internal.rows.FloatRows;
import dev.latq.internal.rows.Scan;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** Seeded matrices for checks and benchmarks, the same on every machine. */
public final class Samples {
  private Samples() {}

  /** Unit Gaussian values, by the polar method. */
  public static float[] gaussian(int count, long seed) {
    SplitMix random = new SplitMix(seed);
    float[] values = new float[count];
    for (int i = 0; i < count; ) {
      long bits = random.next();
      double x = (int) bits * 0x1p-31;
      double y = (int) (bits >> 32) * 0x1p-31;
      double square = x * x + y * y;
      if (square > 0 && square < 1) {
        double factor = Math.sqrt(-2 * StrictMath.log(square) / square);
        values[i++] = (float) (x * factor);
        if (i < count) {
          values[i++] = (float) (y * factor);
        }
      }
    }
    return values;
  }

  public static RowSource gaussian(int rows, int columns, long seed) {
    return RowSource.of(gaussian(Math.multiplyExact(rows, columns), seed), rows, columns);
  }

  /** Second moments of activations of uneven size, each correlated with its neighbours. */
  public static RowSource moments(int columns, long seed) {
    float[] sizes = gaussian(columns, seed);
    float[] moments = new float[columns * columns];
    for (int i = 0; i < columns; i++) {
      double correlation = 1;
      for (int j = i; j < columns; j++, correlation *= 0.9) {
        moments[i * columns + j] = (float) (sizes[i] * sizes[j] * correlation);
        moments[j * columns + i] = moments[i * columns + j];
      }
    }
    return RowSource.of(moments, columns, columns);
  }

  /**
   * Finite values of any type: Gaussian, but for float16, which reads the bits of bfloat16 as its
   * own.
   */
  static RowSource typed(FloatType type, int rows, int columns, long seed) {
    ByteBuffer bytes =
        ByteBuffer.allocate(type.bytes * rows * columns).order(ByteOrder.LITTLE_ENDIAN);
    for (float value : gaussian(rows * columns, seed)) {
      if (type == FloatType.F32) {
        bytes.putFloat(value);
      } else {
        bytes.putShort((short) (Float.floatToRawIntBits(value) >> 16));
      }
    }
    return RowSource.of(type, bytes, rows, columns);
  }

  /** The choice that keeps about as much of a row as a coding does. */
  static CodeChoice choice(Tuning tuning, RowFormat rowFormat) {
    return new CodeChoice(tuning, (double) rowFormat.kept() / rowFormat.columns());
  }

  /**
   * Multiplies as a model does: each matrix whole and then without its first rows, from one input
   * in a bound list, and into views of one output. For a twin, which compares it all.
   */
  public static void multiplyTogether(
      MatrixEngine matrices, List<CodedMatrix> coded, RowSource vectors) {
    ManagedDevice device = matrices.dispatcher().devices().get(0);
    List<DeviceMatrix> loaded = new ArrayList<>();
    try (Stream stream = device.device.open();
        Scratch scratch = stream.scratch()) {
      for (CodedMatrix matrix : coded) {
        int rows = matrix.header().rows();
        loaded.add(MatrixEngine.load(device, matrix, 0, rows));
        loaded.add(MatrixEngine.load(device, matrix, rows / 2, rows - rows / 2));
      }
      DeviceTensor all =
          scratch.take(
              ElementType.FLOAT,
              vectors.rows(),
              loaded.stream().mapToInt(DeviceMatrix::rows).sum());
      List<DeviceTensor> outputs = new ArrayList<>();
      for (int i = 0, column = 0; i < loaded.size(); column += loaded.get(i++).rows()) {
        outputs.add(all.columns(column, loaded.get(i).rows()));
      }
      FloatRows floats = FloatRows.upload(stream, scratch, vectors, 0, vectors.rows());
      stream
          .bind(list -> DeviceMatrix.multiply(list, loaded, floats, Estimator.PLAIN, outputs))
          .run();
      stream.finish();
    } finally {
      loaded.forEach(DeviceMatrix::close);
    }
  }

  /** A small scan of memory, for a twin. */
  public static void scan(MatrixEngine matrices) {
    float[] words = gaussian(2 * Scan.WORDS, 13);
    try (Stream stream = matrices.device().open();
        Scratch scratch = stream.scratch()) {
      DeviceTensor tensor = scratch.take(ElementType.INT, 2, Scan.WORDS);
      stream.write(tensor, into -> into.asFloatBuffer().put(words));
      stream.add(new Scan(tensor, scratch.take(ElementType.LONG, 2, 1)));
    }
  }

  /** Gaussian rows coded in Java, with a guess at the encoder's settings. */
  public static CodedMatrix coded(RowFormat rowFormat, int rows, long seed) {
    Scheme scheme = Scheme.bits(Scheme.DEFAULT_BITS).withColumnScales(false);
    List<CodedRows> chunks = new ArrayList<>();
    try (MatrixEngine java = MatrixEngine.bare(JavaDevice.reference())) {
      RowSource floats = gaussian(rows, rowFormat.columns(), seed);
      CodeChoice choice = choice(Families.operations(rowFormat.code()).guessTuning(), rowFormat);
      return new MemoryMatrix(
          java.encode(floats, scheme, choice, null, chunks::add).header(), chunks);
    }
  }
}
