package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.internal.Families;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.InOrder;
import dev.latq.internal.family.Blocks;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.Lookup;
import dev.latq.internal.rows.Factors;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;

/** A product with no decoding: each pair of blocks is looked up in a table of bytes. */
final class TableProduct {
  /** The table has this many entries squared at most, one MiB. */
  private static final int MAX_CODEWORDS = 1024;

  /** With chunks of rows on both sides, a launch and its products stay small. */
  private static final int MAX_ROWS = 1024;

  private final CodedMatrix a;
  private final CodedMatrix b;
  private final Blocks ofA;
  private final Blocks ofB;
  private final byte[] table;

  /** What one unit of the table is worth. */
  private final double unit;

  @SuppressWarnings("ArrayRecordComponent")
  private record Numbered(int first, CodedRows rows, int[] numbers) {}

  /**
   * @param whole round the entries to whole numbers, as published, not to the finest step that fits
   */
  TableProduct(CodedMatrix a, CodedMatrix b, boolean whole) {
    this.a = a;
    this.b = b;
    ofA = blocks(a.header());
    ofB = blocks(b.header());
    requireAlike();
    double[][] left = ofA.codewords();
    double[][] right = ofB.codewords();
    double[] products = new double[left.length * right.length];
    double largest = 0;
    for (int i = 0; i < products.length; i++) {
      for (int c = 0; c < left[0].length; c++) {
        products[i] += left[i / right.length][c] * right[i % right.length][c];
      }
      largest = Math.max(largest, Math.abs(products[i]));
    }
    unit = Math.max(whole ? 1 : 0x1p-16, largest / 127);
    table = new byte[products.length];
    for (int i = 0; i < table.length; i++) {
      table[i] = (byte) Math.rint(products[i] / unit);
    }
  }

  private static Blocks blocks(MatrixHeader header) {
    RowFormat format = header.rowFormat();
    return Families.operations(format.code())
        .blocks(format)
        .orElseThrow(
            () ->
                new LatqException(
                    "a table cannot multiply the "
                        + format.code().name()
                        + " code, which has no blocks; use no table"));
  }

  private void requireAlike() {
    String obstacle = Resident.obstacle(a.header(), b.header());
    if (!ofA.numbering().equals(ofB.numbering())) {
      obstacle = "the operands have different codes";
    } else if (ofA.codewordCount() > MAX_CODEWORDS) {
      obstacle = "a block has more than " + MAX_CODEWORDS + " codewords";
    }
    if (obstacle != null) {
      throw new LatqException(
          "a table cannot multiply these, because "
              + obstacle
              + "; code both alike with a small lattice and q and no column scales, or use no table");
    }
  }

  void multiply(Dispatcher dispatcher, Estimator estimator, float[] out) {
    MatrixHeader header = a.header();
    Resident.requireShapes(header, b.header().rows(), b.header().columns(), out.length);
    List<Numbered> vectors = new ArrayList<>();
    Chunks batches = chunks(b);
    for (int batch = 0; batch < batches.count(); batch++) {
      vectors.add(number(b, ofB, batches, batch));
    }
    double size = unit * Resident.pairedSize(header, b.header(), estimator);
    Chunks chunks = chunks(a);
    InOrder.run(
        dispatcher,
        chunks.count(),
        SelfChecks.lookup(header.rowFormat().code()),
        (stream, chunk) -> {
          Numbered rows = number(a, ofA, chunks, chunk);
          try (Scratch scratch = stream.scratch()) {
            Lookup.Side left = upload(stream, scratch, rows, header.steps().of(estimator));
            vectors.forEach(batch -> multiply(stream, rows, left, batch, size, out));
          }
          return chunk;
        },
        chunk -> {});
  }

  private void multiply(
      Stream stream, Numbered rows, Lookup.Side left, Numbered batch, double size, float[] out) {
    try (Scratch scratch = stream.scratch()) {
      DeviceTensor found = scratch.take(ElementType.FLOAT, batch.rows.rows(), rows.rows.rows());
      stream.add(
          new Lookup(
              table,
              ofA.perRow(),
              a.header().columns(),
              left,
              upload(stream, scratch, batch, size),
              found));
      FloatBuffer products = stream.read(found).asFloatBuffer();
      for (int vector = 0; vector < found.rows; vector++) {
        products.get(out, (batch.first + vector) * a.header().rows() + rows.first, found.columns);
      }
    }
  }

  private static Chunks chunks(CodedMatrix matrix) {
    Chunks usual = Chunks.of(matrix.header().rows(), matrix.header().columns());
    return new Chunks(usual.rows(), Math.min(MAX_ROWS, usual.height()));
  }

  private static Lookup.Side upload(Stream stream, Scratch scratch, Numbered rows, double size) {
    DeviceTensor numbers = scratch.take(ElementType.INT, 1, rows.numbers.length);
    stream.write(numbers, into -> into.asIntBuffer().put(rows.numbers));
    return new Lookup.Side(numbers, Factors.upload(stream, scratch, rows.rows, size));
  }

  private static Numbered number(CodedMatrix matrix, Blocks blocks, Chunks chunks, int chunk) {
    CodedRows rows = matrix.read(chunks.first(chunk), chunks.size(chunk));
    return new Numbered(chunks.first(chunk), rows, blocks.numbers(rows));
  }
}
