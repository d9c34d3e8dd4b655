package dev.latq;

import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.engine.Origin;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;

/**
 * A file or a folder that latq has written. Opening it reads only headers; asking for a tensor
 * reads and checks only that tensor. Safe to share among threads.
 *
 * <p>A tensor of a component in a subfolder is named with that folder: {@code vae/conv_in.weight}.
 * A name that the model lacks, or a damaged tensor, gives a {@link LatqException}.
 */
public final class QuantizedModel implements AutoCloseable {
  private static final int CHUNK_VALUES = 1 << 18;
  private static final int MAX_ARRAY_LENGTH = Integer.MAX_VALUE - 8;

  private final LatqModel model;

  private QuantizedModel(LatqModel model) {
    this.model = model;
  }

  /** Opens a latq file or folder. */
  public static QuantizedModel open(Path path) {
    return new QuantizedModel(LatqModel.open(path));
  }

  /**
   * The names of all tensors, quantized and copied. A stack whose experts were calibrated one by
   * one is listed as its matrices: {@code NAME[0]}, {@code NAME[1]} and so on.
   */
  public List<String> names() {
    return model.names();
  }

  /** The shape that a tensor had before it was quantized. */
  public List<Long> shape(String name) {
    return layout(name).shape();
  }

  /** Whether a tensor was quantized rather than copied. */
  public boolean isQuantized(String name) {
    return layout(name).matrix() != null;
  }

  /**
   * Whether the rows of {@link #matrix} are the original tensor's columns. That is so for layers
   * stored as input by output, such as GPT-2's; the matrix is then output by input like any other.
   * In a stack of such layers, each has its rows in turn.
   */
  public boolean isTransposed(String name) {
    MatrixLayout matrix = layout(name).matrix();
    return matrix != null && matrix.transposed();
  }

  /** The memory that a tensor will take on an OpenCL device, or as it is if it was copied. */
  public long residentBytes(String name) {
    TensorLayout layout = layout(name);
    return new TensorReport(name, "", layout, layout.storedBytes(), "", Double.NaN).residentBytes();
  }

  /** Reads a quantized tensor into memory, still coded. It outlives this model. */
  public QuantizedMatrix matrix(String name) {
    LatqModel.Entry entry = model.entry(name);
    return QuantizedMatrix.read(entry.file(), entry.name());
  }

  /** The values of a float tensor that was copied, such as a bias, in row-major order. */
  public float[] floats(String name) {
    LatqModel.Entry entry = model.entry(name);
    if (isQuantized(name)) {
      throw Problems.of(
          entry.file().path(),
          "tensor " + Problems.quote(name) + " is quantized",
          "Get it with matrix(name), and decode that.");
    }
    Tensor tensor = entry.file().copied(entry.name());
    if (!tensor.dtype().isWeight() || tensor.elements() > MAX_ARRAY_LENGTH) {
      throw tensor.problem(
          "is " + tensor.dtype() + " of shape " + tensor.shape() + ", which no float array holds",
          "Read it with a safetensors library: it is stored as it was.");
    }
    float[] values = new float[(int) tensor.elements()];
    RowSource column = Matrices.of(tensor, values.length, 1, false);
    for (int done = 0; done < values.length; ) {
      float[] chunk = column.floats(done, Math.min(CHUNK_VALUES, values.length - done));
      System.arraycopy(chunk, 0, values, done, chunk.length);
      done += chunk.length;
    }
    return values;
  }

  /** A quantized tensor that stays in its file, for as long as this model is open. */
  CodedMatrix coded(String name) {
    LatqModel.Entry entry = model.entry(name);
    return entry.file().matrix(entry.name());
  }

  List<MatrixLayout> matrixLayouts() {
    return model.entries().stream()
        .map(entry -> entry.tensor().layout().matrix())
        .filter(Objects::nonNull)
        .toList();
  }

  Origin origin(String name) {
    LatqModel.Entry entry = model.entry(name);
    return new FileOrigin(entry.file().path().toAbsolutePath(), entry.tensor());
  }

  private TensorLayout layout(String name) {
    return model.entry(name).tensor().layout();
  }

  /** Closes the files. */
  @Override
  public void close() {
    model.close();
  }
}
