package dev.latq.internal.product;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Scheme;
import dev.latq.internal.code.Code;
import dev.latq.internal.engine.MatrixEngine;
import java.nio.ShortBuffer;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;

class TileDotsTest {
  private static final int ROWS = 40;
  private static final int COLUMNS = 75;
  private static final int VECTORS = 9;

  /** Every sign of the largest bytes meets every other in the two halves of a word. */
  @Test
  void theLargestBytesFitTwoToAWord() {
    short[] weights = extremes(ROWS, 1);
    short[] operand = extremes(VECTORS, 2);
    long[][] expected = new long[ROWS][VECTORS];
    for (int row = 0; row < ROWS; row++) {
      for (int vector = 0; vector < VECTORS; vector++) {
        for (int c = 0; c < COLUMNS; c++) {
          expected[row][vector] +=
              (long) weights[row * COLUMNS + c] * operand[vector * COLUMNS + c];
        }
      }
    }
    assertThat(dots(weights, operand)).isDeepEqualTo(expected);
  }

  @Test
  void sumsOfPairsCarryBeyond32Bits() {
    int columns = 300_001;
    short[] weights = new short[ROWS * columns];
    short[] operand = new short[VECTORS * columns];
    Arrays.fill(weights, (short) Code.BYTE_LIMIT);
    Arrays.fill(operand, (short) -Code.BYTE_LIMIT);
    for (long[] row : dots(weights, operand)) {
      assertThat(row).containsOnly(-(long) columns * Code.BYTE_LIMIT * Code.BYTE_LIMIT);
    }
  }

  private static long[][] dots(short[] weights, short[] operand) {
    long[][] found = new long[ROWS][VECTORS];
    new TileDots()
        .multiply(
            panels(weights),
            0,
            ROWS,
            ShortBuffer.wrap(operand),
            VECTORS,
            false,
            (row, vector, dot) -> found[row][vector] = dot);
    return found;
  }

  private static short[] extremes(int rows, long seed) {
    Random random = new Random(seed);
    short[] values = new short[rows * COLUMNS];
    for (int i = 0; i < values.length; i++) {
      values[i] = (short) (random.nextBoolean() ? Code.BYTE_LIMIT : -Code.BYTE_LIMIT);
    }
    return values;
  }

  private static HeapPanels panels(short[] weights) {
    int columns = weights.length / ROWS;
    return new HeapPanels(MatrixEngine.rowFormat(Scheme.bits(Scheme.DEFAULT_BITS), columns), ROWS) {
      @Override
      public long bytes() {
        return 2L * weights.length;
      }

      @Override
      public void decode(int firstRow, int count, short[][] values) {
        for (int row = 0; row < count; row++) {
          System.arraycopy(weights, (firstRow + row) * columns, values[row], 0, columns);
        }
      }
    };
  }
}
