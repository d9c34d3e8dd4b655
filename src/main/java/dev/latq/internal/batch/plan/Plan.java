package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.Part;
import dev.latq.internal.batch.model.Companion;
import dev.latq.internal.batch.report.Fate;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.FileLayout;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.Provenance;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.matrix.RowSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** All that a quantization will write, decided from headers alone. */
public record Plan(
    List<WeightFile> weightFiles, List<Companion> companions, List<Fate> fates, Provenance made) {
  /** A latq file, under its name within the output folder. */
  public record WeightFile(String name, FileLayout layout, List<Item> items) {
    long originalBytes() {
      return items.stream().mapToLong(item -> item.source.byteLength()).sum();
    }
  }

  /**
   * A tensor to code or to copy.
   *
   * @param moments the calibration, if there is one for it
   * @param note as in {@link TensorReport}
   */
  public record Item(
      String qualifiedName,
      Tensor source,
      TensorLayout layout,
      Scheme scheme,
      @Nullable RowSource moments,
      String note) {
    public RowSource rows() {
      MatrixLayout matrix = Objects.requireNonNull(layout.matrix());
      return Matrices.of(source, matrix.rows(), matrix.columns(), matrix.transposed());
    }
  }

  /** The files of one part. The first part has all that are not weights. */
  public Plan share(Part part) {
    boolean[] mine =
        part.share(weightFiles.stream().mapToLong(WeightFile::originalBytes).toArray());
    return new Plan(
        IntStream.range(0, mine.length).filter(i -> mine[i]).mapToObj(weightFiles::get).toList(),
        part.index() == 1 ? companions : List.of(),
        fates.stream()
            .filter(
                fate -> part.count() == 1 || (part.index() == 1 && fate.kind() != Fate.Kind.CODED))
            .toList(),
        made);
  }

  /** The weight files' names, then the others'. */
  public List<String> names() {
    List<String> names = new ArrayList<>();
    weightFiles.forEach(file -> names.add(file.name));
    companions.forEach(file -> names.add(file.name()));
    return names;
  }

  public long originalBytes() {
    return weightFiles.stream().mapToLong(WeightFile::originalBytes).sum();
  }

  public long weightFileBytes() {
    return weightFiles.stream().mapToLong(file -> file.layout.bytes()).sum();
  }

  public long companionBytes() {
    return companions.stream().mapToLong(Companion::bytes).sum();
  }
}
