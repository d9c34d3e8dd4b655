package dev.latq.internal.format.container;

import dev.latq.Lattice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.ColumnScales;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.UnitSizes;
import dev.latq.internal.voronoi.VoronoiCode;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * Random coded rows, whose scale indices fall off geometrically: the container needs no encoder.
 */
final class RandomMatrix implements CodedMatrix {
  private final MatrixHeader header;
  private final CodedRows all;
  private final int[] counts;

  RandomMatrix(int rows, int columns, int multipliers, double decay) {
    Random random = new Random(rows);
    VoronoiCode code =
        new VoronoiCode(
            Lattice.D3,
            6,
            1,
            IntStream.rangeClosed(2, multipliers + 1).boxed().toList(),
            Collections.nCopies(3, 17),
            VoronoiCode.SHORT_LIMIT);
    RowFormat rowFormat = new RowFormat(code, columns, columns, Long.MIN_VALUE);
    byte[] scales = new byte[columns];
    scales[0] = 9;
    header =
        new MatrixHeader(rowFormat, rows, new ColumnScales(scales), UnitSizes.of(0.1, 0.2, 0.05));

    counts = new int[multipliers];
    BitSet bits = new BitSet();
    for (int row = 0; row < rows; row++) {
      for (int group = 0; group < rowFormat.groups(); group++) {
        int index = 0;
        while (index < multipliers - 1 && random.nextDouble() < decay) {
          index++;
        }
        counts[index]++;
        int first = 8 * row * rowFormat.indexBytes() + group * code.indexBits();
        for (int bit = 0; bit < code.indexBits(); bit++) {
          bits.set(first + bit, (index >> bit & 1) == 1);
        }
      }
    }
    all =
        new CodedRows(
            new byte[(int) rowFormat.digitBytes(rows)],
            Arrays.copyOf(bits.toByteArray(), rows * rowFormat.indexBytes()),
            new float[rows],
            new short[rows]);
    random.nextBytes(all.digits());
    for (int row = 0; row < rows; row++) {
      all.means()[row] = random.nextFloat();
      all.scales()[row] = (short) random.nextInt();
    }
  }

  double indexEntropyBytes() {
    double total = Arrays.stream(counts).sum();
    return Arrays.stream(counts)
            .filter(count -> count > 0)
            .mapToDouble(count -> count * Math.log(total / count))
            .sum()
        / Math.log(256);
  }

  @Override
  public MatrixHeader header() {
    return header;
  }

  @Override
  public CodedRows read(int firstRow, int count) {
    int digits = (int) header.rowFormat().digitBytes(1);
    int indices = header.rowFormat().indexBytes();
    int end = firstRow + count;
    return new CodedRows(
        Arrays.copyOfRange(all.digits(), firstRow * digits, end * digits),
        Arrays.copyOfRange(all.indices(), firstRow * indices, end * indices),
        Arrays.copyOfRange(all.means(), firstRow, end),
        Arrays.copyOfRange(all.scales(), firstRow, end));
  }
}
