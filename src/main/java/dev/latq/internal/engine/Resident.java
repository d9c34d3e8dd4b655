package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.internal.Families;
import dev.latq.internal.code.Code;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.product.DeviceMatrix;
import dev.latq.internal.product.Gather;
import dev.latq.internal.product.Operand;
import dev.latq.internal.rows.Factors;
import dev.latq.internal.rows.FloatRows;
import dev.latq.internal.rows.Planes;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The blocking way to a {@link DeviceMatrix}: floats go up, and the caller waits until floats have
 * come down. Products go to out[vector * rows + row]. Thread-safe.
 */
public final class Resident implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Resident.class);

  /** The floats in 32 MiB, the largest buffer that every device allows. */
  private static final int MAX_PRODUCTS = (1 << 23) - 1024;

  private final Dispatcher dispatcher;

  /** Of the rows that were loaded, as a matrix of their own. */
  private final MatrixHeader header;

  private final Placement placement;

  /** By the kind of batch; 0 is for reading rows. A warm call should not write their keys again. */
  private final Map<Integer, List<Check>> checks = new ConcurrentHashMap<>();

  Resident(Dispatcher dispatcher, CodedMatrix matrix, Run run, Origin origin) {
    this.dispatcher = dispatcher;
    MatrixHeader whole = matrix.header();
    header = new MatrixHeader(whole.rowFormat(), run.count(), whole.columnScales(), whole.steps());
    placement = new Placement(dispatcher, checksFor(1), matrix, run, origin);
  }

  private List<Check> checksFor(int vectors) {
    return checks.computeIfAbsent(
        SelfChecks.kind(vectors),
        kind -> SelfChecks.product(header.rowFormat(), header.rows(), kind));
  }

  /** A large batch is cut up, and its last part may take another kernel than the others. */
  private static List<Check> forParts(Chunks batches, IntFunction<List<Check>> checks) {
    List<Check> all = new ArrayList<>(checks.apply(batches.size(0)));
    if (batches.count() > 1) {
      all.addAll(checks.apply(batches.size(batches.count() - 1)));
    }
    return all;
  }

  /** The vectors whose products come down together. */
  private Chunks batches(int vectors) {
    return new Chunks(
        vectors,
        Math.max(1, Math.min(MAX_PRODUCTS / header.rows(), DeviceMatrix.mostVectors(header))));
  }

  public MatrixHeader header() {
    return header;
  }

  /** The device memory that the matrix takes. */
  public long bytes() {
    long[] bytes = {0};
    placement.run(List.of(), (stream, loaded) -> bytes[0] = loaded.bytes());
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
    Chunks batches = batches(vectors.rows());
    placement.run(
        forParts(batches, this::checksFor),
        (stream, loaded) -> {
          for (int batch = 0; batch < batches.count(); batch++) {
            try (Scratch scratch = stream.scratch()) {
              FloatRows floats =
                  FloatRows.upload(
                      stream, scratch, vectors, batches.first(batch), batches.size(batch));
              DeviceTensor products = scratch.take(ElementType.FLOAT, floats.rows(), header.rows());
              DeviceMatrix.multiply(stream, List.of(loaded), floats, estimator, List.of(products));
              download(stream, products, out, firstVector + batches.first(batch));
            }
          }
        });
    for (int vector = 0; vector < vectors.rows(); vector++) {
      if (Float.isNaN(out.get((firstVector + vector) * header.rows()))) {
        throw Chunks.nonFinite(vectors, vector);
      }
    }
  }

  private static void download(Stream stream, DeviceTensor floats, FloatBuffer out, int firstRow) {
    out.put(firstRow * floats.columns, stream.read(floats).asFloatBuffer(), 0, floats.span());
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
              0,
              theirs.rows(),
              (first, floats) -> {
                int rows = floats.length / header.columns();
                multiply(RowSource.of(floats, rows, header.columns()), estimator, out, first);
              });
      return;
    }
    RowFormat rowFormat = theirs.rowFormat();
    boolean inShorts = !(header.rowFormat().code().fitsBytes() && rowFormat.code().fitsBytes());
    double size = header.steps().relative(estimator) * pairedSize(header, theirs, estimator);
    Chunks batches = batches(theirs.rows());
    placement.run(
        forParts(
            batches,
            count ->
                SelfChecks.product(header.rowFormat(), header.rows(), count, rowFormat.code())),
        (stream, loaded) -> {
          for (int batch = 0; batch < batches.count(); batch++) {
            int count = batches.size(batch);
            CodedRows rows = other.read(batches.first(batch), count);
            try (Scratch scratch = stream.scratch()) {
              Operand operand = Operand.take(scratch, List.of(loaded.slots(inShorts)), count);
              stream.write(operand.factors(), Factors.writer(rows, size));
              DeviceTensor values =
                  Families.operations(rowFormat.code())
                      .decode(stream, scratch, rowFormat, rows, 0, count);
              stream.add(
                  new Gather(Planes.of(rowFormat, count), values, rowFormat.kept(), operand));
              DeviceTensor found = scratch.take(ElementType.FLOAT, count, header.rows());
              loaded.multiply(stream, operand, found);
              download(stream, found, out, batches.first(batch));
            }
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
    Chunks chunks = Chunks.of(indices.length, header.columns());
    placement.run(
        checks.computeIfAbsent(0, kind -> SelfChecks.picking(header.rowFormat(), header.rows())),
        (stream, loaded) -> {
          for (int chunk = 0; chunk < chunks.count(); chunk++) {
            int first = chunks.first(chunk);
            try (Scratch scratch = stream.scratch()) {
              DeviceTensor numbers = scratch.take(ElementType.INT, 1, chunks.size(chunk));
              stream.write(
                  numbers, into -> into.asIntBuffer().put(indices, first, numbers.columns));
              DeviceTensor rows =
                  scratch.take(ElementType.FLOAT, numbers.columns, header.columns());
              loaded.readRows(stream, numbers, rows);
              download(stream, rows, out, first);
            }
          }
        });
  }

  /** Why two matrices cannot be multiplied code by code, if they cannot. */
  public static @Nullable String obstacle(MatrixHeader a, MatrixHeader b) {
    for (Code code : List.of(a.rowFormat().code(), b.rowFormat().code())) {
      if (!Families.operations(code).multipliesCodeByCode()) {
        return "an operand has the " + code.name() + " code";
      }
    }
    if (a.rowFormat().seed() != b.rowFormat().seed()) {
      return "the operands were rotated with different seeds";
    }
    return a.columnScales().flat() && b.columnScales().flat()
        ? null
        : "an operand has column scales";
  }

  /**
   * The unit size of b beside a. Both unbiased sizes make up for a sketch; only the shorter counts.
   */
  public static double pairedSize(MatrixHeader a, MatrixHeader b, Estimator estimator) {
    double longer = (double) Math.max(a.rowFormat().kept(), b.rowFormat().kept()) / a.columns();
    return b.steps().of(estimator) * (estimator == Estimator.UNBIASED ? longer : 1);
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

  @Override
  public void close() {
    placement.close();
  }
}
