package dev.latq.internal.batch.product;

import dev.latq.Estimator;
import dev.latq.internal.batch.NonFinite;
import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.matrix.UnitSizes;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A factor of a product. */
sealed interface Operand {
  /** The name by which it was found. */
  String name();

  int rows();

  int columns();

  /** The model's only tensor, or else the one of this name. */
  static Operand of(Model model, @Nullable String name) {
    if (model.shards().stream().noneMatch(shard -> LatqFile.isLatq(shard.file()))) {
      String chosen = choose(model, model.tensors().keySet(), name);
      return Plain.of(chosen, Objects.requireNonNull(model.tensors().get(chosen)));
    }
    LatqModel quantized = new LatqModel(model);
    List<String> names = new ArrayList<>(quantized.names());
    names.addAll(quantized.stacks().keySet());
    LatqModel.Entry entry = quantized.entry(choose(model, names, name));
    MatrixLayout matrix = entry.tensor().layout().matrix();
    return matrix == null
        ? Plain.of(entry.qualifiedName(), entry.file().copied(entry.name()))
        : new Coded(
            entry.qualifiedName(),
            entry.file().matrix(entry.name()),
            Matrices.turnedRows(entry.tensor().layout().shape(), matrix.transposed()));
  }

  private static String choose(Model model, Collection<String> names, @Nullable String name) {
    if (names.size() == 1) {
      return names.iterator().next();
    }
    if (name != null && names.contains(name)) {
      return name;
    }
    String examples = String.join(", ", names.stream().limit(3).map(Problems::quote).toList());
    throw Problems.of(
        model.path(),
        name == null
            ? "it holds " + names.size() + " tensors"
            : "it has no tensor " + Problems.quote(name),
        names.isEmpty()
            ? "Name another file."
            : "Name one with --tensor, such as " + examples + ".");
  }

  /** Floats, in rows along the last axis. */
  record Plain(String name, Tensor tensor, RowSource source) implements Operand {
    static Plain of(String name, Tensor tensor) {
      List<Long> shape = tensor.shape();
      long columns = shape.isEmpty() ? 0 : shape.get(shape.size() - 1);
      if (!tensor.dtype().isWeight()) {
        throw tensor.problem("holds " + tensor.dtype() + ", not floats", "Save it as float32.");
      }
      if (columns == 0 || Math.max(columns, tensor.elements() / columns) > Integer.MAX_VALUE) {
        throw tensor.problem("has the shape " + shape, "Give a matrix or a vector.");
      }
      int rows = (int) (tensor.elements() / columns);
      return new Plain(name, tensor, Matrices.of(tensor, rows, (int) columns, false));
    }

    @Override
    public int rows() {
      return source.rows();
    }

    @Override
    public int columns() {
      return source.columns();
    }

    float[] read(int firstRow, int count) {
      float[] values = source.floats(firstRow, count);
      for (int i = 0; i < values.length; i++) {
        if (!Float.isFinite(values[i])) {
          long index = (long) firstRow * columns() + i;
          throw NonFinite.at(tensor, index, values[i], "Replace it with a finite value.");
        }
      }
      return values;
    }
  }

  /** A quantized matrix. Its rows and columns are those that dequantizing it would give. */
  record Coded(String name, CodedMatrix matrix, int turnedRows) implements Operand {
    boolean transposed() {
      return turnedRows > 0;
    }

    @Override
    public int rows() {
      MatrixHeader all = matrix.header();
      return transposed() ? Math.multiplyExact(all.rows() / turnedRows, all.columns()) : all.rows();
    }

    @Override
    public int columns() {
      return transposed() ? turnedRows : matrix.header().columns();
    }

    /** Some of the coded rows. */
    CodedMatrix slice(int firstRow, int count) {
      MatrixHeader all = matrix.header();
      return new View(
          new MatrixHeader(all.rowFormat(), count, all.columnScales(), all.steps()),
          matrix,
          firstRow);
    }

    /** The matrix that decodes to this estimator's weights. */
    CodedMatrix scaledFor(Estimator estimator) {
      MatrixHeader all = matrix.header();
      double step = all.steps().of(estimator);
      return new View(
          new MatrixHeader(
              all.rowFormat(), all.rows(), all.columnScales(), UnitSizes.of(step, step, step)),
          matrix,
          0);
    }

    private record View(MatrixHeader header, CodedMatrix whole, int offset) implements CodedMatrix {
      @Override
      public CodedRows read(int firstRow, int count) {
        return whole.read(offset + firstRow, count);
      }
    }
  }
}
