package dev.latq;

import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.SelfChecks;
import dev.latq.internal.matrix.CodedMatrix;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;

/**
 * Quantizes, decodes and loads matrices on a device. Every device gives the same bits. An engine is
 * safe to share between threads, and costly to open: keep it.
 *
 * <pre>{@code
 * try (Engine engine = Engine.open();
 *     LoadedMatrix layer = engine.load(engine.quantize(weights, Scheme.bits(4.125)))) {
 *   layer.multiply(activations, output);
 * }
 * }</pre>
 */
public final class Engine implements AutoCloseable {
  private final MatrixEngine matrices;

  /** Those whose codes are being compiled, or have been. */
  private final Set<QuantizedModel> prepared =
      Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

  private Engine(MatrixEngine matrices) {
    this.matrices = matrices;
  }

  /**
   * Takes the GPUs, else any OpenCL device, else Java; and falls back to Java if a device fails.
   */
  public static Engine open() {
    return open("auto");
  }

  /**
   * Opens a device by name. One that is asked for by name never falls back.
   *
   * @param device {@code auto}, {@code cpu} (plain Java), {@code opencl} or {@code opencl:N}
   * @throws LatqException if there is no such device
   */
  public static Engine open(String device) {
    return new Engine(MatrixEngine.open(device));
  }

  /** Names the devices in use, for people to read. */
  public String device() {
    return matrices.description();
  }

  /**
   * Quantizes a matrix along its rows.
   *
   * @throws LatqException if it holds NaN or infinity
   */
  public QuantizedMatrix quantize(Matrix weights, Scheme scheme) {
    return new QuantizedMatrix(
        matrices.encode(weights.source(), scheme, null), scheme.entropyCoding());
  }

  /**
   * Quantizes for the least error on given activations.
   *
   * @param moments one row of the activations' mean squares, which sets the column scales; or their
   *     square matrix of second moments, which adds error feedback
   */
  public QuantizedMatrix quantize(Matrix weights, Scheme scheme, Matrix moments) {
    return new QuantizedMatrix(
        matrices.encode(weights.source(), scheme, moments.source()), scheme.entropyCoding());
  }

  /** Decodes a whole matrix. */
  public Matrix dequantize(QuantizedMatrix matrix) {
    return dequantize(matrix, 0, matrix.rows());
  }

  /** Decodes some rows, such as one token's embedding. */
  public Matrix dequantize(QuantizedMatrix matrix, int firstRow, int count) {
    int columns = matrix.columns();
    if (count < 1 || (long) count * columns > Integer.MAX_VALUE - 8) {
      throw new IllegalArgumentException(
          count + " rows of " + columns + " do not make an array; decode fewer, and at least one");
    }
    float[] values = new float[count * columns];
    matrices.decode(
        matrix.coded(),
        firstRow,
        count,
        (row, rows) -> System.arraycopy(rows, 0, values, (row - firstRow) * columns, rows.length));
    return Matrix.of(count, columns, values);
  }

  /** Puts a matrix on the device, in the layout that its products like. */
  public LoadedMatrix load(QuantizedMatrix matrix) {
    return new LoadedMatrix(matrices.load(matrix.coded()));
  }

  /**
   * Puts a quantized tensor on the device straight from its file, with no whole copy on the heap.
   * The matrix outlives the model. Should a device fail under {@code auto}, the file is opened
   * again; if it has gone or changed by then, the product throws a {@link LatqException}.
   *
   * @throws LatqException if the model has no such quantized tensor, or it is damaged
   */
  public LoadedMatrix load(QuantizedModel model, String name) {
    CodedMatrix matrix = coded(model, name);
    return new LoadedMatrix(matrices.load(matrix, 0, matrix.header().rows(), model.origin(name)));
  }

  /**
   * The same for a run of rows, as a matrix of its own: one expert of a stack, or a part of a fused
   * layer. The rows are those of {@link QuantizedModel#matrix}.
   *
   * @throws IndexOutOfBoundsException unless the tensor has these rows, and they are at least one
   */
  public LoadedMatrix load(QuantizedModel model, String name, int firstRow, int count) {
    CodedMatrix matrix = coded(model, name);
    int rows = matrix.header().rows();
    if (firstRow < 0 || count < 1 || count > rows - firstRow) {
      throw new IndexOutOfBoundsException(
          "%s has %s rows, so no matrix of %s from row %s on"
              .formatted(name, rows, count, firstRow));
    }
    return new LoadedMatrix(matrices.load(matrix, firstRow, count, model.origin(name)));
  }

  /** Who loads one tensor of a model will load the others, so their kernels are begun on now. */
  private CodedMatrix coded(QuantizedModel model, String name) {
    CodedMatrix matrix = model.coded(name);
    if (prepared.add(model)) {
      matrices.prepare(
          model.matrixLayouts().stream()
              .flatMap(each -> SelfChecks.product(each.rowFormat(), each.rows(), 1).stream())
              .toList());
    }
    return matrix;
  }

  /**
   * Multiplies two quantized matrices through a table of their blocks' products, in bytes. The
   * output is laid out as by {@link LoadedMatrix}, whose exact product is also the faster one.
   *
   * @throws LatqException unless both have the same seed, lattice and q, no column scales, and at
   *     most 1024 codewords per block
   */
  public void multiplyByTable(
      QuantizedMatrix matrix, QuantizedMatrix vectors, float[] output, Estimator estimator) {
    matrices.multiplyByTable(matrix.coded(), vectors.coded(), estimator, output);
  }

  /** Waits for work in progress and frees the device, with every matrix still loaded on it. */
  @Override
  public void close() {
    matrices.close();
  }

  MatrixEngine matrices() {
    return matrices;
  }
}
