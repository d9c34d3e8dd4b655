package dev.latq.internal.rows;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.CodedRows;
import java.nio.ByteBuffer;
import java.util.function.Consumer;

/**
 * A row's scale and mean as floats near 1, with a power of two apart, so that no float step of a
 * kernel overflows or meets a denormal. A tensor holds three planes: scales, means and exponents.
 */
public final class Factors {
  /** The exponent of a vector that holds NaN or infinity; its products are NaN. */
  public static final int NOT_FINITE = 1000;

  /** A scale code is (exponent + this) * 128 + mantissa - 128. Zero is the scale 0. */
  public static final int SCALE_BIAS = 192;

  /** Less than any row has of its scale beside its mean, or of its mean beside its scale. */
  private static final double NEGLIGIBLE = 0x1p-44;

  private Factors() {}

  /** The entries per plane: whole panels of 16 rows. */
  public static int stride(int rows) {
    return (rows + 15) & -16;
  }

  public static int bytes(int rows) {
    return 12 * stride(rows);
  }

  public static double scale(short code) {
    return code == 0 ? 0 : (128 + (code & 127)) * powerOfTwo(((code & 0xffff) >> 7) - SCALE_BIAS);
  }

  public static DeviceTensor take(Scratch scratch, int rows) {
    return scratch.take(ElementType.INT, 3, stride(rows));
  }

  /** Writes to scratch the factors of rows whose integers are worth {@code unit} of their scale. */
  public static DeviceTensor upload(Stream stream, Scratch scratch, CodedRows rows, double unit) {
    DeviceTensor factors = take(scratch, rows.rows());
    stream.write(factors, writer(rows, unit));
    return factors;
  }

  public static Consumer<ByteBuffer> writer(CodedRows rows, double unit) {
    return into -> write(rows, unit, into);
  }

  private static void write(CodedRows rows, double unit, ByteBuffer into) {
    int stride = stride(rows.rows());
    short[] scales = rows.scales();
    float[] means = rows.means();
    // In bulk: a model's many rows come here before the JIT has made single puts cheap.
    float[] floats = new float[2 * stride];
    int[] exponents = new int[stride];
    for (int row = 0, count = rows.rows(); row < count; row++) {
      double scale = scale(scales[row]);
      double larger = Math.max(scale, Math.abs(means[row]));
      exponents[row] = larger == 0 ? 0 : Math.getExponent(larger);
      double inverse = powerOfTwo(-exponents[row]);
      floats[row] = (float) (unlessNegligible(scale * inverse) * unit);
      floats[stride + row] = (float) unlessNegligible(means[row] * inverse);
    }
    into.asFloatBuffer().put(floats);
    into.asIntBuffer().put(2 * stride, exponents);
  }

  private static double powerOfTwo(int exponent) {
    return Double.longBitsToDouble((exponent + 1023L) << 52);
  }

  private static double unlessNegligible(double relative) {
    return Math.abs(relative) < NEGLIGIBLE ? 0 : relative;
  }
}
