package dev.latq.internal.engine.product;

import dev.latq.Estimator;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.engine.codes.Coder;
import dev.latq.internal.engine.device.Checks;
import dev.latq.internal.engine.device.Chunks;
import dev.latq.internal.engine.device.Dispatcher;
import dev.latq.internal.engine.device.Run;
import dev.latq.internal.engine.device.SelfCheck;
import dev.latq.internal.engine.rows.Decoder;
import dev.latq.internal.engine.rows.Restorer;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import java.nio.FloatBuffer;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A matrix that stays on a device. Products go to out[vector * rows + row]. Thread-safe. */
public final class Resident implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Resident.class);

  private static final Buffer FLOATS = new Buffer("floats");
  private static final Buffer VALUES = new Buffer("values");
  private static final Buffer OPERAND = new Buffer("operand");
  private static final Buffer OPERAND_FACTORS = new Buffer("operand factors");

  private final Dispatcher dispatcher;
  private final Checks checks;

  /** Of the rows that were loaded, as a matrix of their own. */
  private final MatrixHeader header;

  private final Run run;
  private final Restorer restorer;
  private final double inverseFactor;
  private final SelfCheck check;
  private final ReadWriteLock use = new ReentrantReadWriteLock();
  private @Nullable Slabs slabs;

  /** Kept only where a failed device is replaced. */
  private @Nullable Origin origin;

  public Resident(
      Dispatcher dispatcher, Checks checks, CodedMatrix matrix, Run run, Origin origin) {
    this.checks = checks;
    this.dispatcher = dispatcher;
    this.run = run;
    MatrixHeader whole = matrix.header();
    header = new MatrixHeader(whole.rowFormat(), run.count(), whole.columnScales(), whole.steps());
    restorer = new Restorer(header, Estimator.PLAIN);
    inverseFactor = header.columnScales().inverseFactor();
    check = checks.product(header.rowFormat(), header.rows(), null);
    this.origin = dispatcher.fallsBack() ? origin : null;
    load(matrix);
  }

  private void load(CodedMatrix matrix) {
    slabs = dispatcher.call(check, device -> new Slabs(device, matrix, run, restorer.gains));
  }

  public MatrixHeader header() {
    return header;
  }

  /** The device memory that the matrix takes. */
  public long bytes() {
    long[] bytes = {0};
    onDevice(check, (session, loaded) -> bytes[0] = loaded.bytes());
    return bytes[0];
  }

  public void multiply(RowSource vectors, Estimator estimator, float[] out) {
    multiply(vectors, estimator, FloatBuffer.wrap(out));
  }

  /** The output is all of the buffer, from its index 0 to its limit. */
  public void multiply(RowSource vectors, Estimator estimator, FloatBuffer out) {
    requireShapes(header, vectors.rows(), vectors.columns(), out.limit());
    multiply(vectors, estimator, out, 0);
  }

  private void multiply(RowSource vectors, Estimator estimator, FloatBuffer out, int firstVector) {
    float factor = (float) (inverseFactor * relativeStep(estimator));
    boolean wide = !header.rowFormat().code().fitsBytes();
    onDevice(
        check,
        (session, loaded) -> {
          Chunks batches = loaded.batches(vectors.rows());
          for (int batch = 0; batch < batches.count(); batch++) {
            FloatRows floats = batches.upload(vectors, batch, session, FLOATS);
            session
                .products()
                .activate(
                    floats,
                    FLOATS,
                    factor,
                    restorer.rotation,
                    loaded.first(),
                    OPERAND,
                    OPERAND_FACTORS);
            loaded.multiply(
                session,
                firstVector + batches.first(batch),
                floats.rows(),
                wide,
                OPERAND,
                OPERAND_FACTORS,
                out);
          }
        });
    for (int vector = 0; vector < vectors.rows(); vector++) {
      if (Float.isNaN(out.get((firstVector + vector) * header.rows()))) {
        throw Chunks.nonFinite(vectors, vector);
      }
    }
  }

  /** Multiplies code by code where the two matrices allow it, and else decodes the other. */
  public void multiply(CodedMatrix other, Estimator estimator, float[] products) {
    FloatBuffer out = FloatBuffer.wrap(products);
    MatrixHeader theirs = other.header();
    requireShapes(header, theirs.rows(), theirs.columns(), products.length);
    String obstacle = obstacle(header, theirs);
    if (obstacle != null) {
      LOG.info("The second operand is decoded first, which is slower, because {}", obstacle);
      new Decoder(other, estimator)
          .run(
              dispatcher,
              checks,
              0,
              theirs.rows(),
              (first, floats) -> {
                int rows = floats.length / header.columns();
                multiply(RowSource.of(floats, rows, header.columns()), estimator, out, first);
              });
      return;
    }
    RowFormat rowFormat = theirs.rowFormat();
    boolean wide = !(header.rowFormat().code().fitsBytes() && rowFormat.code().fitsBytes());
    double step = relativeStep(estimator) * pairedStep(header, theirs, estimator);
    onDevice(
        checks.product(header.rowFormat(), header.rows(), rowFormat.code()),
        (session, loaded) -> {
          Chunks batches = loaded.batches(theirs.rows());
          for (int batch = 0; batch < batches.count(); batch++) {
            CodedRows rows = other.read(batches.first(batch), batches.size(batch));
            Factors.write(session, rows, step, OPERAND_FACTORS);
            Coder.of(rowFormat.code()).decode(session, rowFormat, rows, 0, rows.rows(), VALUES);
            session
                .products()
                .gather(
                    Planes.of(rowFormat, rows.rows()),
                    VALUES,
                    rowFormat.kept(),
                    wide,
                    loaded.first(),
                    OPERAND);
            loaded.multiply(
                session, batches.first(batch), rows.rows(), wide, OPERAND, OPERAND_FACTORS, out);
          }
        });
  }

  /** Decodes rows into all of the buffer, from its index 0 to its limit. */
  public void readRows(int[] indices, FloatBuffer out) {
    requireOutput((long) indices.length * header.columns(), out.limit());
    for (int index : indices) {
      if (index < 0 || index >= header.rows()) {
        throw new IndexOutOfBoundsException(
            "there is no row " + index + " in a matrix of " + header.rows() + " rows");
      }
    }
    onDevice(
        checks.picking(header.rowFormat(), header.rows()),
        (session, loaded) -> loaded.readRows(session, restorer, indices, out));
  }

  /** Why two matrices cannot be multiplied code by code, if they cannot. */
  public static @Nullable String obstacle(MatrixHeader a, MatrixHeader b) {
    if (a.rowFormat().bandRows() > 1 || b.rowFormat().bandRows() > 1) {
      return "an operand has the trellis code";
    }
    if (a.rowFormat().seed() != b.rowFormat().seed()) {
      return "the operands were rotated with different seeds";
    }
    return a.columnScales().flat() && b.columnScales().flat()
        ? null
        : "an operand has column scales";
  }

  /** The step of b beside a. Both unbiased steps make up for a sketch; only the shorter counts. */
  public static double pairedStep(MatrixHeader a, MatrixHeader b, Estimator estimator) {
    double longer = (double) Math.max(a.rowFormat().kept(), b.rowFormat().kept()) / a.columns();
    return b.steps().of(estimator) * (estimator == Estimator.UNBIASED ? longer : 1);
  }

  private double relativeStep(Estimator estimator) {
    return header.steps().of(estimator) / header.steps().of(Estimator.PLAIN);
  }

  public static void requireShapes(MatrixHeader matrix, int vectors, int columns, int outputs) {
    if (columns != matrix.columns()) {
      throw new IllegalArgumentException(
          "the matrix has rows of " + matrix.columns() + ", but the other operand of " + columns);
    }
    requireOutput((long) vectors * matrix.rows(), outputs);
  }

  private static void requireOutput(long needed, int outputs) {
    if (outputs != needed) {
      throw new IllegalArgumentException(
          "the output must hold " + needed + " values, but holds " + outputs);
    }
  }

  private void onDevice(SelfCheck needed, BiConsumer<Session, Slabs> work) {
    while (true) {
      Slabs loaded;
      DeviceException failure;
      use.readLock().lock();
      try {
        loaded = slabs;
        if (loaded == null) {
          throw new IllegalStateException("the matrix is closed");
        }
        failure = attempt(loaded, needed, work);
      } finally {
        use.readLock().unlock();
      }
      if (failure == null) {
        return;
      }
      dispatcher.retire(loaded.device, failure);
      reload(loaded);
    }
  }

  private @Nullable DeviceException attempt(
      Slabs loaded, SelfCheck needed, BiConsumer<Session, Slabs> work) {
    try {
      dispatcher.whileOpen(
          () -> {
            loaded.device.require(needed);
            return loaded.device.run(
                session -> {
                  work.accept(session, loaded);
                  return loaded;
                });
          });
      return null;
    } catch (DeviceException e) {
      return e;
    }
  }

  private void reload(Slabs failed) {
    use.writeLock().lock();
    try {
      if (failed.equals(slabs) && origin != null) {
        origin.lend(this::load);
        failed.close();
      }
    } finally {
      use.writeLock().unlock();
    }
  }

  @Override
  public void close() {
    use.writeLock().lock();
    try {
      if (slabs != null) {
        slabs.close();
        slabs = null;
        origin = null;
      }
    } finally {
      use.writeLock().unlock();
    }
  }
}
