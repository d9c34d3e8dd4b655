package dev.latq.internal.engine.product;

import dev.latq.Estimator;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.engine.codes.Coder;
import dev.latq.internal.engine.device.Chunks;
import dev.latq.internal.engine.device.Device;
import dev.latq.internal.engine.device.Run;
import dev.latq.internal.engine.rows.Restorer;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** A matrix on one device, cut into slabs of rows that each fit one buffer and one short launch. */
final class Slabs {
  private static final int MAX_WEIGHTS = 1 << 28;
  private static final int MAX_ROWS = 1 << 19;

  /** A third of a second on a slow integrated GPU; a watchdog allows two seconds. */
  private static final long MAX_MULTIPLY_ADDS = 1L << 35;

  /** The floats in 32 MiB, the largest buffer that every device allows. */
  private static final int MAX_PRODUCTS = (1 << 23) - 1024;

  /** Loaded at a time. The buffers for them stay, and take six bytes a weight. */
  private static final int LOADED_WEIGHTS = 1 << 18;

  private static final Buffer FACTORS = new Buffer("factors");
  private static final Buffer NUMBERS = new Buffer("row numbers");
  private static final Buffer VALUES = new Buffer("values");

  /**
   * @param run which rows of the coded matrix the panels hold
   * @param sides their means and scales, which the panels hold too coarsely to restore a row
   */
  private record Slab(Run run, Panels panels, CodedRows sides, Buffer products) {}

  final Device device;
  private final MatrixHeader header;

  /** The rows that are given out. The slabs hold the whole bands around them. */
  private final Run asked;

  private final List<Slab> slabs = new ArrayList<>();

  Slabs(Device device, CodedMatrix matrix, Run asked, int[] gains) {
    this.device = device;
    this.asked = asked;
    header = matrix.header();
    // No layout takes more than a short per weight, in rows padded to whole steps of 32.
    long fit = device.backend.maxBufferBytes() / (2L * header.columns() + 128);
    long most = Math.min(fit, Math.min(MAX_ROWS, MAX_WEIGHTS / header.columns()));
    int unit = Math.max(Panels.ROWS, header.rowFormat().bandRows());
    Run bands = asked.inBands(header);
    Chunks cut = new Chunks(bands.count(), Math.max(unit, (int) most / unit * unit));
    try {
      for (int i = 0; i < cut.count(); i++) {
        Run run = new Run(bands.first() + cut.first(i), cut.size(i));
        device.run(session -> fill(session, matrix, run, gains));
      }
    } catch (RuntimeException e) {
      close();
      throw e;
    }
  }

  private Panels fill(Session session, CodedMatrix matrix, Run run, int[] gains) {
    Panels panels = session.products().allocate(header.rowFormat(), run.count(), gains);
    CodedRows sides = CodedRows.ofSides(run.count());
    slabs.add(new Slab(run, panels, sides, new Buffer("products " + slabs.size())));
    int band = header.rowFormat().bandRows();
    Chunks chunks =
        new Chunks(run.count(), Math.max(1, band > 1 ? band : LOADED_WEIGHTS / header.columns()));
    byte[] digits = device.borrow((int) header.rowFormat().digitBytes(chunks.size(0)));
    for (int chunk = 0; chunk < chunks.count(); chunk++) {
      int first = chunks.first(chunk);
      CodedRows coded = matrix.read(run.first() + first, chunks.size(chunk), length -> digits);
      Coder.of(header.rowFormat().code()).load(session, coded, panels, first);
      System.arraycopy(coded.means(), 0, sides.means(), first, coded.rows());
      System.arraycopy(coded.scales(), 0, sides.scales(), first, coded.rows());
    }
    device.giveBack(digits);
    Factors.write(session, sides, header.steps().of(Estimator.PLAIN), FACTORS);
    session.products().keepFactors(FACTORS, panels);
    return panels;
  }

  /** The largest slab; all share its layout. */
  Panels first() {
    return slabs.get(0).panels;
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
      FloatBuffer out) {
    List<Session.Part> parts = new ArrayList<>(slabs.size());
    for (Slab slab : slabs) {
      session
          .products()
          .multiply(slab.panels, vectors, wide, operand, operandFactors, slab.products);
      parts.add(new Session.Part(slab.products, 4 * slab.run.count() * vectors));
    }
    List<ByteBuffer> results = session.read(parts);
    for (int i = 0; i < slabs.size(); i++) {
      Slab slab = slabs.get(i);
      FloatBuffer products = results.get(i).asFloatBuffer();
      Run given = slab.run.and(asked);
      for (int vector = 0; vector < vectors; vector++) {
        out.put(
            (firstVector + vector) * asked.count() + given.first() - asked.first(),
            products,
            vector * slab.run.count() + given.first() - slab.run.first(),
            given.count());
      }
    }
  }

  /** Writes row {@code indices[i]} to line i of the output. */
  void readRows(Session session, Restorer restorer, int[] indices, FloatBuffer out) {
    for (Slab slab : slabs) {
      int[] lines =
          IntStream.range(0, indices.length)
              .filter(line -> slab.run.has(asked.first() + indices[line]))
              .toArray();
      Chunks chunks = Chunks.of(lines.length, header.columns());
      for (int chunk = 0; chunk < chunks.count(); chunk++) {
        int first = chunks.first(chunk);
        int[] rows = new int[chunks.size(chunk)];
        Arrays.setAll(rows, i -> asked.first() + indices[lines[first + i]] - slab.run.first());
        FloatBuffer floats = pick(session, restorer, slab, rows);
        int columns = header.columns();
        for (int i = 0; i < rows.length; i++) {
          out.put(lines[first + i] * columns, floats, i * columns, columns);
        }
      }
    }
  }

  private FloatBuffer pick(Session session, Restorer restorer, Slab slab, int[] rows) {
    CodedRows sides = CodedRows.ofSides(rows.length);
    for (int i = 0; i < rows.length; i++) {
      sides.means()[i] = slab.sides.means()[rows[i]];
      sides.scales()[i] = slab.sides.scales()[rows[i]];
    }
    session.write(NUMBERS, 4 * rows.length, into -> into.asIntBuffer().put(rows));
    Runnable decoding =
        () -> session.products().pickRows(slab.panels, rows.length, NUMBERS, VALUES);
    return restorer.restore(
        session, sides, decoding, Planes.flat(header.rowFormat(), rows.length), VALUES);
  }

  long bytes() {
    return slabs.stream().mapToLong(slab -> slab.panels.bytes()).sum();
  }

  void close() {
    slabs.forEach(slab -> slab.panels.close());
  }
}
