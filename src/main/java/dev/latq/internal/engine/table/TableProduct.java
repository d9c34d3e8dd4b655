package dev.latq.internal.engine.table;

import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.reference.Decode;
import dev.latq.internal.engine.device.Checks;
import dev.latq.internal.engine.device.Chunks;
import dev.latq.internal.engine.device.Dispatcher;
import dev.latq.internal.engine.product.Resident;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.RowFormat;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** A product with no decoding: each pair of blocks is looked up in a table of bytes. */
public final class TableProduct {
  /** The table has this many entries squared at most, one MiB. */
  private static final int MAX_CODEWORDS = 1024;

  /** With chunks of rows on both sides, a launch and its products stay small. */
  private static final int MAX_ROWS = 1024;

  private static final Buffer ROW_NUMBERS = new Buffer("row numbers");
  private static final Buffer FACTORS = new Buffer("factors");
  private static final Buffer VECTOR_NUMBERS = new Buffer("vector numbers");
  private static final Buffer OPERAND_FACTORS = new Buffer("operand factors");
  private static final Buffer PRODUCTS = new Buffer("products");

  private final CodedMatrix a;
  private final CodedMatrix b;
  private final byte[] table;

  /** What one unit of the table is worth. */
  private final double unit;

  @SuppressWarnings("ArrayRecordComponent")
  private record Numbered(int first, CodedRows rows, int[] numbers) {}

  /**
   * @param whole round the entries to whole numbers, as published, not to the finest step that fits
   */
  public TableProduct(CodedMatrix a, CodedMatrix b, boolean whole) {
    this.a = a;
    this.b = b;
    requireAlike(a.header(), b.header());
    double[][] left = codewords(code(a.header()));
    double[][] right = codewords(code(b.header()));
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

  private static VoronoiCode code(MatrixHeader header) {
    return (VoronoiCode) header.rowFormat().code();
  }

  private static void requireAlike(MatrixHeader a, MatrixHeader b) {
    if (!(a.rowFormat().code() instanceof VoronoiCode
        && b.rowFormat().code() instanceof VoronoiCode)) {
      throw new LatqException(
          "a table cannot multiply the trellis code, which has no blocks; use no table");
    }
    VoronoiCode left = code(a);
    VoronoiCode right = code(b);
    String obstacle = Resident.obstacle(a, b);
    if (left.lattice() != right.lattice()
        || left.q() != right.q()
        || left.groupBlocks() != right.groupBlocks()
        || a.rowFormat().kept() != b.rowFormat().kept()) {
      obstacle = "the operands have different codes";
    } else if (Math.pow(left.q(), left.geometry().dimension()) > MAX_CODEWORDS) {
      obstacle = "a block has more than " + MAX_CODEWORDS + " codewords";
    }
    if (obstacle != null) {
      throw new LatqException(
          "a table cannot multiply these, because "
              + obstacle
              + "; code both alike with a small lattice and q and no column scales, or use no table");
    }
  }

  /** Each block's point less the centre, in the order of its digits read as a number. */
  private static double[][] codewords(VoronoiCode code) {
    int dimension = code.geometry().dimension();
    int count = (int) Math.round(Math.pow(code.q(), dimension));
    int[][] y = new int[dimension][count];
    for (int number = 0; number < count; number++) {
      for (int i = 0, rest = number; i < dimension; i++, rest /= code.q()) {
        y[i][number] = rest % code.q();
      }
    }
    Decode.toPoints(code, y);
    double[][] words = new double[count][dimension];
    for (int number = 0; number < count; number++) {
      for (int i = 0; i < dimension; i++) {
        words[number][i] = y[i][number] - code.centre().get(i) / 256.0;
      }
    }
    return words;
  }

  public void multiply(Dispatcher dispatcher, Checks checks, Estimator estimator, float[] out) {
    MatrixHeader header = a.header();
    Resident.requireShapes(header, b.header().rows(), b.header().columns(), out.length);
    List<Numbered> vectors = new ArrayList<>();
    Chunks batches = chunks(b);
    for (int batch = 0; batch < batches.count(); batch++) {
      vectors.add(number(b, batches, batch));
    }
    double step = unit * Resident.pairedStep(header, b.header(), estimator);
    int blocks = header.rowFormat().groups() * code(header).groupBlocks();
    Chunks chunks = chunks(a);
    dispatcher.inOrder(
        chunks.count(),
        checks.lookup(),
        (session, chunk) -> {
          Numbered rows = number(a, chunks, chunk);
          upload(session, rows, ROW_NUMBERS, FACTORS, header.steps().of(estimator));
          for (Numbered batch : vectors) {
            upload(session, batch, VECTOR_NUMBERS, OPERAND_FACTORS, step);
            session
                .products()
                .lookup(
                    rows.rows.rows(),
                    batch.rows.rows(),
                    blocks,
                    header.columns(),
                    table,
                    ROW_NUMBERS,
                    FACTORS,
                    VECTOR_NUMBERS,
                    OPERAND_FACTORS,
                    PRODUCTS);
            int start = batch.first * header.rows() + rows.first;
            int length = rows.rows.rows();
            FloatBuffer products =
                session.read(PRODUCTS, 4 * length * batch.rows.rows()).asFloatBuffer();
            for (int vector = 0; vector < batch.rows.rows(); vector++) {
              products.get(out, start + vector * header.rows(), length);
            }
          }
          return chunk;
        },
        chunk -> {});
  }

  private static Chunks chunks(CodedMatrix matrix) {
    Chunks usual = Chunks.of(matrix.header().rows(), matrix.header().columns());
    return new Chunks(usual.rows(), Math.min(MAX_ROWS, usual.step()));
  }

  private static void upload(
      Session session, Numbered rows, Out numbers, Out factors, double step) {
    session.write(numbers, 4 * rows.numbers.length, into -> into.asIntBuffer().put(rows.numbers));
    Factors.write(session, rows.rows, step, factors);
  }

  private static Numbered number(CodedMatrix matrix, Chunks chunks, int chunk) {
    CodedRows rows = matrix.read(chunks.first(chunk), chunks.size(chunk));
    RowFormat rowFormat = matrix.header().rowFormat();
    VoronoiCode code = code(matrix.header());
    int dimension = code.geometry().dimension();
    int blocks = rowFormat.groups() * code.groupBlocks();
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
    return new Numbered(chunks.first(chunk), rows, numbers);
  }

  private static byte[] slice(byte[] rows, int row, int length) {
    return Arrays.copyOfRange(rows, row * length, (row + 1) * length);
  }
}
