package dev.latq.internal.voronoi;

import dev.latq.internal.family.Blocks;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.Panels;
import dev.latq.internal.rows.Factors;
import java.util.Arrays;
import java.util.List;

/** A block's number is its digits, read as a number in base q. */
record VoronoiBlocks(VoronoiCode code, RowFormat rowFormat) implements Blocks {
  @Override
  public Object numbering() {
    return List.of(code.lattice(), code.q(), code.groupBlocks(), rowFormat.kept());
  }

  @Override
  public double codewordCount() {
    return Math.pow(code.q(), code.geometry().dimension());
  }

  /** Each block's point less the centre. */
  @Override
  public double[][] codewords() {
    int dimension = code.geometry().dimension();
    int count = (int) Math.round(codewordCount());
    int[][] y = new int[dimension][count];
    for (int number = 0; number < count; number++) {
      for (int i = 0, rest = number; i < dimension; i++, rest /= code.q()) {
        y[i][number] = rest % code.q();
      }
    }
    Cosets.toPoints(code, y);
    double[][] words = new double[count][dimension];
    for (int number = 0; number < count; number++) {
      for (int i = 0; i < dimension; i++) {
        words[number][i] = y[i][number] - code.centre().get(i) / 256.0;
      }
    }
    return words;
  }

  @Override
  public int perRow() {
    return rowFormat.groups() * code.groupBlocks();
  }

  @Override
  public int[] numbers(CodedRows rows) {
    int dimension = code.geometry().dimension();
    int blocks = perRow();
    int[] numbers = new int[Factors.stride(rows.rows()) * blocks];
    byte[] digits = new byte[blocks * dimension];
    byte[] indices = new byte[rowFormat.groups()];
    for (int row = 0; row < rows.rows(); row++) {
      Radix.of(code.q()).unpack(slice(rows.digits(), row, (int) rowFormat.digitBytes(1)), digits);
      code.indexRadix().unpack(slice(rows.indices(), row, rowFormat.indexBytes()), indices);
      for (int block = 0; block < blocks; block++) {
        int number = 0;
        for (int i = dimension - 1; i >= 0; i--) {
          number = number * code.q() + (digits[block * dimension + i] & 0xff);
        }
        int multiplier = code.multiplier(indices[block / code.groupBlocks()]);
        numbers[Panels.interleaved(row, block, blocks)] = multiplier << 16 | number;
      }
    }
    return numbers;
  }

  private static byte[] slice(byte[] rows, int row, int length) {
    return Arrays.copyOfRange(rows, row * length, (row + 1) * length);
  }
}
