package dev.latq.internal.batch.plan;

import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.OptionalDouble;
import org.jspecify.annotations.Nullable;

/**
 * What a calibration says of one weight, as far as its tokens carry. A few tokens show mostly their
 * own chance, and codes that are fitted to it err more on all others than uncalibrated ones.
 *
 * @param sensitivity the damage to the model per unit of the weight's relative error
 * @param trust from 0 to 1. The moments have been weakened by it, and the sensitivity has not
 */
record Evidence(@Nullable RowSource moments, OptionalDouble sensitivity, double trust) {

  /** So many tokens count for nothing. */
  static final int FEW_TOKENS = 64;

  /** From here on, chance in the mean squares costs about a hundredth of the error. */
  private static final int ENOUGH_TOKENS = 256;

  /** The tokens are infinite where a file does not count them. */
  static Evidence of(RowSource moments, OptionalDouble sensitivity, double tokens) {
    double trust = Math.min(1, (tokens - FEW_TOKENS) / (ENOUGH_TOKENS - FEW_TOKENS));
    if (trust <= 0) {
      return new Evidence(null, sensitivity, 0);
    }
    RowSource trusted = trust == 1 ? moments : new Blend(moments, trust, meanSquare(moments));
    return new Evidence(trusted, sensitivity, trust);
  }

  /**
   * Few tokens can show that a weight matters more than a guess says, but not that it does less.
   */
  double sensitivity(double guess) {
    double measured = sensitivity.orElse(guess);
    return trust == 1 ? measured : Math.max(measured, trust * measured + (1 - trust) * guess);
  }

  private static double meanSquare(RowSource moments) {
    double sum = 0;
    for (int row = 0; row < moments.rows(); row++) {
      float[] values = moments.floats(row, 1);
      for (int column = 0; column < values.length; column++) {
        sum += isSquare(moments, row, column) ? values[column] : 0;
      }
    }
    return sum / moments.columns();
  }

  private static boolean isSquare(RowSource moments, int row, int column) {
    return moments.rows() == 1 || row == column;
  }

  /** Moments, mixed with those of inputs that are all alike and independent. */
  private record Blend(RowSource measured, double share, double meanSquare) implements RowSource {
    @Override
    public int rows() {
      return measured.rows();
    }

    @Override
    public int columns() {
      return measured.columns();
    }

    @Override
    public FloatType type() {
      return FloatType.F32;
    }

    @Override
    public void read(int firstRow, int count, ByteBuffer into) {
      into.order(ByteOrder.LITTLE_ENDIAN);
      for (int row = firstRow; row < firstRow + count; row++) {
        float[] values = measured.floats(row, 1);
        for (int column = 0; column < values.length; column++) {
          double plain = isSquare(measured, row, column) ? meanSquare : 0;
          into.putFloat((float) (share * values[column] + (1 - share) * plain));
        }
      }
    }
  }
}
