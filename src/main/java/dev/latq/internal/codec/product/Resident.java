package dev.latq.internal.codec.product;

import dev.latq.Estimator;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.codec.codes.Coder;
import dev.latq.internal.codec.coding.Decoder;
import dev.latq.internal.codec.device.Checks;
import dev.latq.internal.codec.device.Chunks;
import dev.latq.internal.codec.device.Dispatcher;
import dev.latq.internal.codec.device.SelfCheck;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowSource;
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
  private final MatrixHeader header;
  private final Rotation rotation;
  private final int[] gains;
  private final double inverseFactor;
  private final SelfCheck check;

  /** Kept only where a failed device is replaced, to load the matrix again. */
  private final @Nullable CodedMatrix spare;

  private final ReadWriteLock use = new ReentrantReadWriteLock();
  private @Nullable Slabs slabs;

  public Resident(Dispatcher dispatcher, Checks checks, CodedMatrix matrix) {
    this.checks = checks;
    this.dispatcher = dispatcher;
    header = matrix.header();
    rotation = new Rotation(header.columns(), header.coding().seed());
    gains = header.columnScales().inverseGains(header.columns());
    inverseFactor = header.columnScales().inverseFactor();
    check = checks.product(header.coding().code(), null);
    spare = dispatcher.fallsBack() ? matrix : null;
    slabs = dispatcher.call(check, device -> new Slabs(device, matrix));
  }

  /** The device memory that the matrix takes. */
  public long bytes() {
    long[] bytes = {0};
    onDevice(check, (session, loaded) -> bytes[0] = loaded.bytes());
    return bytes[0];
  }

  public void multiply(RowSource vectors, Estimator estimator, float[] out) {
    requireShapes(header, vectors.rows(), vectors.columns(), out);
    multiply(vectors, estimator, out, 0);
  }

  private void multiply(RowSource vectors, Estimator estimator, float[] out, int firstVector) {
    float factor = (float) (inverseFactor * relativeStep(estimator));
    boolean wide = !header.coding().code().narrow();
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
                    gains,
                    factor,
                    rotation,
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
      if (Float.isNaN(out[(firstVector + vector) * header.rows()])) {
        throw Chunks.nonFinite(vectors, vector);
      }
    }
  }

  /** Multiplies code by code where the two matrices allow it, and else decodes the other. */
  public void multiply(CodedMatrix other, Estimator estimator, float[] out) {
    MatrixHeader theirs = other.header();
    requireShapes(header, theirs.rows(), theirs.columns(), out);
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
    Coding coding = theirs.coding();
    boolean wide = !(header.coding().code().narrow() && coding.code().narrow());
    double step = relativeStep(estimator) * pairedStep(header, theirs, estimator);
    onDevice(
        checks.product(header.coding().code(), coding.code()),
        (session, loaded) -> {
          Chunks batches = loaded.batches(theirs.rows());
          for (int batch = 0; batch < batches.count(); batch++) {
            CodedRows rows = other.read(batches.first(batch), batches.size(batch));
            Factors.write(session, rows, step, OPERAND_FACTORS);
            Coder.of(coding.code()).decode(session, coding, rows, 0, rows.rows(), VALUES);
            session
                .products()
                .gather(
                    Planes.of(coding, rows.rows()),
                    VALUES,
                    coding.kept(),
                    wide,
                    loaded.first(),
                    OPERAND);
            loaded.multiply(
                session, batches.first(batch), rows.rows(), wide, OPERAND, OPERAND_FACTORS, out);
          }
        });
  }

  /** Why two matrices cannot be multiplied code by code, if they cannot. */
  public static @Nullable String obstacle(MatrixHeader a, MatrixHeader b) {
    if (a.coding().seed() != b.coding().seed()) {
      return "the operands were rotated with different seeds";
    }
    return a.columnScales().flat() && b.columnScales().flat()
        ? null
        : "an operand has column scales";
  }

  /** The step of b beside a. Both unbiased steps make up for a sketch; only the shorter counts. */
  public static double pairedStep(MatrixHeader a, MatrixHeader b, Estimator estimator) {
    double longer = (double) Math.max(a.coding().kept(), b.coding().kept()) / a.columns();
    return b.steps().of(estimator) * (estimator == Estimator.UNBIASED ? longer : 1);
  }

  private double relativeStep(Estimator estimator) {
    return header.steps().of(estimator) / header.steps().of(Estimator.PLAIN);
  }

  public static void requireShapes(MatrixHeader matrix, int vectors, int columns, float[] out) {
    if (columns != matrix.columns()) {
      throw new IllegalArgumentException(
          "the matrix has rows of " + matrix.columns() + ", but the other operand of " + columns);
    }
    long needed = (long) vectors * matrix.rows();
    if (out.length != needed) {
      throw new IllegalArgumentException(
          "the output must hold " + needed + " values, but holds " + out.length);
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
      CodedMatrix matrix = spare;
      if (failed.equals(slabs) && matrix != null) {
        slabs = dispatcher.call(check, device -> new Slabs(device, matrix));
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
      }
    } finally {
      use.writeLock().unlock();
    }
  }
}
