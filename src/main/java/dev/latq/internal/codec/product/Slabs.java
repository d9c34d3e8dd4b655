package dev.latq.internal.codec.product;

import dev.latq.Estimator;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Session;
import dev.latq.internal.codec.codes.Coder;
import dev.latq.internal.codec.device.Chunks;
import dev.latq.internal.codec.device.Device;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;

/** A matrix on one device, cut into slabs of rows that each fit one buffer and one short launch. */
public final class Slabs {
  private static final int MAX_WEIGHTS = 1 << 28;
  private static final int MAX_ROWS = 1 << 19;

  /** A third of a second on a slow integrated GPU; a watchdog allows two seconds. */
  private static final long MAX_MULTIPLY_ADDS = 1L << 35;

  /** The floats in 32 MiB, the largest buffer that every device allows. */
  private static final int MAX_PRODUCTS = (1 << 23) - 1024;

  private static final Buffer FACTORS = new Buffer("factors");
  private static final Buffer PRODUCTS = new Buffer("products");

  final Device device;
  private final MatrixHeader header;
  private final List<Panels> slabs = new ArrayList<>();

  Slabs(Device device, CodedMatrix matrix) {
    this.device = device;
    header = matrix.header();
    // No layout takes more than a short per weight, in rows padded to whole steps of 32.
    long fit = device.backend.maxBufferBytes() / (2L * header.columns() + 128);
    long most = Math.min(fit, Math.min(MAX_ROWS, MAX_WEIGHTS / header.columns()));
    int unit = Math.max(Panels.ROWS, header.coding().bandRows());
    int step = Math.max(unit, (int) most / unit * unit);
    Chunks cut = new Chunks(header.rows(), step);
    try {
      for (int i = 0; i < cut.count(); i++) {
        int slab = i;
        device.run(session -> fill(session, matrix, cut.first(slab), cut.size(slab)));
      }
    } catch (RuntimeException e) {
      close();
      throw e;
    }
  }

  private Panels fill(Session session, CodedMatrix matrix, int firstRow, int rows) {
    Panels panels = session.products().allocate(header.coding(), rows);
    slabs.add(panels);
    CodedRows sides = new CodedRows(new byte[0], new byte[0], new float[rows], new short[rows]);
    Chunks chunks = Chunks.of(rows, header.coding());
    for (int chunk = 0; chunk < chunks.count(); chunk++) {
      int first = chunks.first(chunk);
      CodedRows coded = matrix.read(firstRow + first, chunks.size(chunk));
      Coder.of(header.coding().code()).load(session, coded, panels, first);
      System.arraycopy(coded.means(), 0, sides.means(), first, coded.rows());
      System.arraycopy(coded.scales(), 0, sides.scales(), first, coded.rows());
    }
    Factors.write(session, sides, header.steps().of(Estimator.PLAIN), FACTORS);
    session.products().keepFactors(FACTORS, panels);
    return panels;
  }

  /** The largest slab; all share its layout. */
  Panels first() {
    return slabs.get(0);
  }

  /** Cuts a batch into the vectors that one launch takes. */
  Chunks batches(int vectors) {
    long weights = (long) first().rows() * header.columns();
    long step = Math.min(MAX_MULTIPLY_ADDS / weights, MAX_PRODUCTS / first().rows());
    return new Chunks(vectors, (int) Math.min(step, Chunks.of(vectors, header.columns()).step()));
  }

  /** Multiplies the operand on the device by every slab. */
  void multiply(
      Session session,
      int firstVector,
      int vectors,
      boolean wide,
      In operand,
      In operandFactors,
      float[] out) {
    int firstRow = 0;
    for (Panels panels : slabs) {
      session.products().multiply(panels, vectors, wide, operand, operandFactors, PRODUCTS);
      collect(
          session,
          PRODUCTS,
          panels.rows(),
          vectors,
          out,
          firstVector * header.rows() + firstRow,
          header.rows());
      firstRow += panels.rows();
    }
  }

  /** Copies products into a larger matrix, whose lines are {@code pitch} long. */
  public static void collect(
      Session session, In buffer, int rows, int vectors, float[] out, int start, int pitch) {
    FloatBuffer products = session.read(buffer, 4 * rows * vectors).asFloatBuffer();
    for (int vector = 0; vector < vectors; vector++) {
      products.get(out, start + vector * pitch, rows);
    }
  }

  long bytes() {
    return slabs.stream().mapToLong(Panels::bytes).sum();
  }

  void close() {
    slabs.forEach(Panels::close);
  }
}
