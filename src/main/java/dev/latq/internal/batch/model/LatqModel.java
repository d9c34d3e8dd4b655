package dev.latq.internal.batch.model;

import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.report.Fate;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.Links;
import dev.latq.internal.format.container.StoredTensor;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;

/** A quantized file or folder, open for reading. Safe to share among threads. */
public final class LatqModel implements AutoCloseable {
  /**
   * One tensor.
   *
   * @param qualifiedName its name, after its component's folder if that is not the model's own
   * @param fileName the path of its file within the model
   */
  public record Entry(String qualifiedName, String fileName, LatqFile file, StoredTensor tensor) {
    /** Its name in its file. */
    public String name() {
      return tensor.layout().name();
    }
  }

  private final Model model;
  private final Map<String, LatqFile> files = new LinkedHashMap<>();
  private final Map<String, Entry> entries = new LinkedHashMap<>();

  /** The entries, and the further names of those that the original held more than once. */
  private final Map<String, Entry> byName = new LinkedHashMap<>();

  /** The stacks whose matrices are coded one by one. */
  private final Map<String, List<Entry>> stacks = new LinkedHashMap<>();

  public LatqModel(Model model) {
    this.model = model;
    for (Model.Component component : model.components()) {
      for (Model.Shard shard : component.shards()) {
        LatqFile file = LatqFile.of(shard.file());
        files.put(shard.name(), file);
        for (StoredTensor tensor : file.tensors()) {
          String name = component.qualify(tensor.layout().name());
          entries.put(name, add(name, new Entry(name, shard.name(), file, tensor)));
        }
        Function<String, Entry> stored = name -> entry(component.qualify(name));
        Links links = file.links();
        links.twins().forEach((name, first) -> add(component.qualify(name), stored.apply(first)));
        for (String name : links.stacks().keySet()) {
          stacks.put(component.qualify(name), links.partsOf(name).stream().map(stored).toList());
        }
      }
    }
  }

  private Entry add(String name, Entry entry) {
    Entry earlier = byName.put(name, entry);
    if (earlier != null) {
      throw Problems.of(
          entry.file.path(),
          "its tensor " + Problems.quote(name) + " is also in " + earlier.file.path(),
          "Keep only the files of one run in the folder.");
    }
    return entry;
  }

  public static LatqModel open(Path path) {
    Model model = Model.open(path);
    try {
      return new LatqModel(model);
    } catch (RuntimeException e) {
      model.close();
      throw e;
    }
  }

  public Model model() {
    return model;
  }

  /** The weight files by their paths within the model. */
  public Map<String, LatqFile> files() {
    return files;
  }

  /** Each stored tensor once. */
  public List<Entry> entries() {
    return List.copyOf(entries.values());
  }

  /** All names that {@link #entry} takes. Those of one weight give the same entry. */
  public List<String> names() {
    return List.copyOf(byName.keySet());
  }

  /** By name, the matrices of each stack that is coded in parts. */
  public Map<String, List<Entry>> stacks() {
    return stacks;
  }

  public Entry entry(String qualifiedName) {
    Entry entry = byName.get(qualifiedName);
    if (stacks.containsKey(qualifiedName)) {
      throw Problems.of(
          model.path(),
          "the matrices of its stack " + Problems.quote(qualifiedName) + " are coded one by one",
          "Name one of them, such as " + Problems.quote(Tensor.partName(qualifiedName, 0)) + ".");
    }
    if (entry == null) {
      throw Problems.of(
          model.path(),
          "it has no tensor " + Problems.quote(qualifiedName),
          "'latq inspect' lists its tensors.");
    }
    return entry;
  }

  /** Holds every tensor to its CRCs, and describes the model. */
  public Report inspect(Progress.Listener listener) {
    Progress progress = new Progress(listener, originalBytes());
    return report(
        Report.Errors.UNKNOWN,
        progress,
        entry -> {
          if (entry.tensor.layout().matrix() == null) {
            entry.file.check(entry.name());
          } else {
            entry.file.matrix(entry.name());
          }
          return Double.NaN;
        });
  }

  public long originalBytes() {
    return entries.values().stream().mapToLong(e -> e.tensor.layout().originalBytes()).sum();
  }

  /** Describes the model, asking for one tensor's error after the other. */
  public Report report(
      Report.Errors errors, Progress progress, ToDoubleFunction<Entry> relativeError) {
    List<TensorReport> tensors = new ArrayList<>();
    for (Entry entry : entries.values()) {
      StoredTensor tensor = entry.tensor;
      progress.begin(entry.qualifiedName, tensor.layout().originalBytes());
      double error = relativeError.applyAsDouble(entry);
      tensors.add(
          new TensorReport(
              entry.qualifiedName, entry.fileName, tensor.layout(), tensor.bytes(), "", error));
    }
    progress.finish();
    long fileBytes = files.values().stream().mapToLong(file -> file.path().toFile().length()).sum();
    long allBytes = model.files().stream().mapToLong(file -> file.toFile().length()).sum();
    List<Fate> twins =
        names().stream()
            .filter(name -> !entries.containsKey(name))
            .map(name -> Fate.shared(name, entry(name).qualifiedName))
            .toList();
    return new Report(
        model.path(),
        errors,
        originalBytes(),
        fileBytes,
        allBytes - fileBytes,
        tensors,
        twins,
        files.values().stream()
            .map(LatqFile::made)
            .filter(Objects::nonNull)
            .findFirst()
            .orElse(null),
        null);
  }

  @Override
  public void close() {
    model.close();
  }
}
