package dev.latq.internal.model;

import dev.latq.LatqException;
import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.device.Device;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.copies.LoadedCopy;
import dev.latq.internal.model.operations.FloatPanels;
import dev.latq.internal.model.weights.CodedLinear;
import dev.latq.internal.model.weights.FloatLinear;
import dev.latq.internal.model.weights.Linear;
import dev.latq.internal.model.weights.WeightSource;
import dev.latq.internal.product.DeviceMatrix;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;

/** The weights in a quantized folder, whose files are open until this is closed. */
final class FolderWeights implements WeightSource {
  private final ModelFiles files;
  private final LatqModel model;
  private final Function<Device, ManagedDevice> managed;
  private final Map<Device, Optional<LoadedCopy>> copies = new ConcurrentHashMap<>();

  /** Takes over the model. */
  FolderWeights(ModelFiles files, LatqModel model, Function<Device, ManagedDevice> managed) {
    this.files = files;
    this.managed = managed;
    this.model = model;
  }

  @Override
  public float[] vector(String name) {
    LatqModel.Entry entry = model.entry(name);
    if (entry.tensor().layout().matrix() != null) {
      throw Problems.of(
          entry.file().path(),
          "tensor " + Problems.quote(name) + " is quantized, but a norm or a bias must be floats",
          "Quantize the model again, with --keep for it.");
    }
    Tensor tensor = entry.file().copied(entry.name());
    float[] values = floats(tensor, 1).floats(0, 1);
    for (int j = 0; j < values.length; j++) {
      if (!Float.isFinite(values[j])) {
        throw notFinite(tensor, values[j], "index " + j);
      }
    }
    return values;
  }

  @Override
  public long bytes(Projection projection, Device device) {
    TensorLayout layout = files.layout(projection);
    MatrixLayout coded = layout.matrix();
    return coded == null
        ? FloatPanels.bytes(keptAs(layout), projection.rows(), projection.columns())
        : MatrixEngine.residentBytes(coded.rowFormat(), projection.rows());
  }

  /** The type in which a matrix that was not quantized is multiplied. */
  static FloatType keptAs(TensorLayout layout) {
    return switch (layout.dtype()) {
      case F16 -> FloatType.F16;
      case BF16 -> FloatType.BF16;
      default -> FloatType.F32;
    };
  }

  @Override
  public Linear load(Projection projection, Device device) {
    LatqModel.Entry entry = model.entry(projection.tensor());
    MatrixLayout coded = entry.tensor().layout().matrix();
    if (coded == null) {
      Tensor tensor = entry.file().copied(entry.name());
      RowSource rows = floats(tensor, Math.toIntExact(tensor.shape().get(0)));
      try {
        return new FloatLinear(device, rows, projection.firstRow(), projection.rows());
      } catch (NonFiniteException e) {
        throw notFinite(tensor, e.value, "row " + e.row + ", column " + e.column);
      }
    }
    if (coded.transposed()) {
      throw Problems.of(
          entry.file().path(),
          "tensor " + Problems.quote(entry.name()) + " was quantized along its columns",
          "Quantize the model again, without --transpose for it.");
    }
    Optional<LoadedCopy> copy = copies.computeIfAbsent(device, this::copyFor);
    String key = key(entry, projection);
    List<ByteBuffer> words = copy.isPresent() ? copy.get().find(key) : List.of();
    DeviceMatrix matrix =
        MatrixEngine.load(
            managed.apply(device),
            words.isEmpty() ? entry.file().matrix(entry.name()) : entry.file().sides(entry.name()),
            new Run(projection.firstRow(), projection.rows()),
            words);
    copy.ifPresent(each -> each.note(key, matrix.words()));
    return new CodedLinear(matrix);
  }

  private Optional<LoadedCopy> copyFor(Device device) {
    List<Path> paths = model.files().values().stream().map(LatqFile::path).toList();
    return LoadedCopy.of(files.folder(), paths, device);
  }

  /** With the CRCs, since a file can be replaced by one of the same date. */
  private static String key(LatqModel.Entry entry, Projection projection) {
    StringBuilder key = new StringBuilder(entry.qualifiedName());
    key.append(' ').append(projection.firstRow()).append(' ').append(projection.rows());
    entry.tensor().pieces().forEach(piece -> key.append(' ').append(piece.crc()));
    return key.toString();
  }

  @Override
  public void tidy(Device device) {
    managed.apply(device).freeIdle();
    copies.getOrDefault(device, Optional.empty()).ifPresent(copy -> copy.update(device));
  }

  private static RowSource floats(Tensor tensor, int rows) {
    if (!tensor.dtype().isWeight()) {
      throw tensor.problem(
          "holds " + tensor.dtype() + ", not floats", "Quantize a model that was saved in floats.");
    }
    return Matrices.of(tensor, rows, Math.toIntExact(tensor.elements() / rows), false);
  }

  private static LatqException notFinite(Tensor tensor, float value, String where) {
    return tensor.problem("holds " + value + " at " + where, "Quantize a sound copy of the model.");
  }

  @Override
  public void close() {
    model.close();
  }
}
