package dev.latq.internal.rows;

import dev.latq.internal.code.Lanes;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** One row on its way from floats to centred integers of a fixed variance. */
public final class Normalise {
  /** Worth 2^(exponent - 150) each, until the row is normalised. */
  public final int[] values;

  /** The largest exponent field, and at least 1. */
  public final int exponent;

  /** Has at most 24 bits, so that it is exactly a float. */
  public final int mean;

  /** Reads a row into fixed point, by its largest exponent, and centres it. */
  public Normalise(ByteBuffer floats, FloatRows shape, int row) {
    int columns = shape.columns();
    values = bits(floats, shape.type(), row * shape.tensor().pitch, columns);
    exponent = largestExponent(values);
    long sum = toFixed(values, exponent);
    mean = (int) ((sum + (sum < 0 ? -(columns / 2) : columns / 2)) / columns);
    Lanes.affine(values, values, 1, -mean);
  }

  private static int largestExponent(int[] bits) {
    int largest = 1 << 23;
    for (int value : bits) {
      if ((value & 0x7fffffff) > largest) {
        largest = value & 0x7fffffff;
      }
    }
    return largest >> 23;
  }

  /** Some values as float32 bits. */
  public static int[] bits(ByteBuffer floats, FloatType type, int first, int count) {
    if (type == FloatType.F32) {
      int[] bits = new int[count];
      floats.asIntBuffer().get(first, bits);
      return bits;
    }
    int[] bits = Elements.get(floats.asShortBuffer(), first, count);
    if (type == FloatType.BF16) {
      Lanes.affine(bits, bits, 1 << 16, 0);
    } else {
      Arrays.setAll(bits, j -> type.widen((short) bits[j]));
    }
    return bits;
  }

  /** Cuts float32 bits toward zero, and sums them. A row that is not finite becomes zero. */
  public static long toFixed(int[] bits, int exponent) {
    double factor = exponent == 255 ? 0 : Math.scalb(1.0, 150 - exponent);
    long sum = 0;
    for (int j = 0; j < bits.length; j++) {
      bits[j] = (int) (Float.intBitsToFloat(bits[j]) * factor);
      sum += bits[j];
    }
    return sum;
  }

  /** Applies the column gains, scales to the rotation's unit and returns the scale code. */
  public int normalise(int[] gains) {
    // It has the top bit of the largest size.
    int spread = 0;
    for (int value : values) {
      spread |= Math.abs(value);
    }
    if (spread == 0) {
      return 0;
    }
    int up = Integer.numberOfLeadingZeros(spread) - 2;
    long energy = 0;
    for (int j = 0; j < values.length; j++) {
      values[j] = Arithmetic.scale(values[j] << up, gains[j], 30);
      // 21 bits, so that 2^20 squares fit in a long.
      long top = values[j] >> 9;
      energy += top * top;
    }
    // The root mean square is root * 2^power, with a root of 8 bits.
    int before = (Long.numberOfLeadingZeros(energy) - 1) / 2;
    long meanSquare = (energy << (2 * before)) / values.length;
    int after = (49 - Long.numberOfLeadingZeros(meanSquare)) / 2;
    int root = squareRoot((int) (meanSquare >> (2 * after)));
    int power = after - before + 9;
    int shift = 29 + power - Rotation.unitBits(values.length);
    Arithmetic.scale(values, (1 << 29) / root, shift);
    return (power - up + exponent - 150 + Factors.SCALE_BIAS) << 7 | (root - 128);
  }

  private static int squareRoot(int square) {
    int root = 0;
    for (int bit = 128; bit > 0; bit >>= 1) {
      if ((root + bit) * (root + bit) <= square) {
        root += bit;
      }
    }
    return root;
  }
}
