package dev.latq.internal.batch.model;

import dev.latq.LatqException;
import dev.latq.internal.batch.Part;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.Links;
import dev.latq.internal.format.folder.ModelConfig;
import dev.latq.internal.format.folder.ModelFolder;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.format.names.FileKind;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** An open weight file or model folder, with the name that each of its files has in an output. */
public final class Model implements AutoCloseable {
  public static final String WEIGHTS_EXTENSION = ".safetensors";
  public static final String INDEX_EXTENSION = WEIGHTS_EXTENSION + ".index.json";

  /** A weight file, and its name in an output. */
  public record Shard(String name, TensorFile file) {
    public Path path() {
      return file.files().get(0);
    }
  }

  /**
   * Weights that are read together.
   *
   * @param prefix their folder's path within the model's and a slash; empty for the model's own
   * @param scope what precedes a tensor's name: the prefix, and also the file's name if another
   *     component of the folder repeats a name
   * @param index the name of its index in an output, if it has one
   */
  public record Component(
      String prefix, String scope, List<Shard> shards, @Nullable String index, ModelConfig config) {
    public String qualify(String tensor) {
      return scope + tensor;
    }

    public List<Tensor> tensors() {
      return shards.stream().flatMap(shard -> shard.file.tensors().stream()).toList();
    }

    /** As the model knows them, also where they are stored in pieces. */
    private Set<String> tensorNames() {
      return shards.stream()
          .flatMap(
              shard ->
                  LatqFile.isLatq(shard.file)
                      ? LatqFile.of(shard.file).wholes().stream().map(Links.Whole::name)
                      : shard.file.tensors().stream().map(Tensor::name))
          .collect(Collectors.toSet());
    }
  }

  private final Path path;
  private final boolean folder;
  private final List<Component> components = new ArrayList<>();
  private final List<Companion> companions = new ArrayList<>();
  private final List<Path> files = new ArrayList<>();
  private final List<ModelFolder.Note> copied = new ArrayList<>();
  private final List<ModelFolder.Note> skipped = new ArrayList<>();

  private Model(Path path) {
    this.path = path;
    folder = Files.isDirectory(path);
  }

  public static Model open(Path path) {
    Model model = new Model(path);
    try {
      if (model.folder) {
        Staging.requireFinished(path);
        model.add(ModelFolder.scan(path));
      } else {
        Shard only = new Shard("", TensorFiles.open(path));
        model.components.add(new Component("", "", List.of(only), null, ModelConfig.beside(path)));
      }
      model.shards().forEach(shard -> model.files.addAll(shard.file.files()));
      return model;
    } catch (IOException e) {
      throw Problems.of(path, "it cannot be read (" + Output.reason(e) + ")", "Check its mode.");
    } catch (RuntimeException e) {
      model.close();
      throw e;
    }
  }

  private void add(ModelFolder scan) {
    OutputNames names = new OutputNames(path, scan.otherFiles());
    for (ModelFolder.Component found : scan.components()) {
      String within = names.relative(found.folder());
      String prefix = within.isEmpty() ? "" : within + "/";
      List<Shard> shards =
          found.open().stream()
              .map(file -> new Shard(names.weights(file.files().get(0)), file))
              .toList();
      String index =
          found
              .indexFile()
              .map(names::index)
              .or(() -> names.missingIndex(shards.get(0).name))
              .orElse(null);
      components.add(new Component(prefix, prefix, shards, index, found.config()));
      found.indexFile().ifPresent(files::add);
    }
    List<Component> unscoped = List.copyOf(components);
    components.replaceAll(component -> scoped(component, unscoped));
    copied.addAll(scan.copied());
    skipped.addAll(scan.skipped());
    Set<Path> noLongerFp8 = noLongerFp8(scan);
    for (Path file : scan.otherFiles()) {
      boolean stale = noLongerFp8.contains(file.resolveSibling(""));
      if (stale && FileKind.QUANTIZATION_RECORD.fits(file)) {
        skipped.add(new ModelFolder.Note(file, "of use only with FP8", ""));
        continue;
      }
      String name = names.relative(file);
      Optional<byte[]> cleaned = stale ? cleaned(file) : Optional.empty();
      companions.add(
          cleaned.isPresent()
              ? new Companion.Made(name, cleaned.get())
              : Companion.Copy.of(name, file));
      files.add(file);
    }
  }

  private static Optional<byte[]> cleaned(Path file) {
    try {
      return FileKind.CONFIGURATION.fits(file)
          ? ModelConfig.withoutQuantization(file)
          : Optional.empty();
    } catch (LatqException noJsonObject) {
      // It is not config.json, which has been read, and is some other tool's.
      return Optional.empty();
    }
  }

  /** Only what a loader would take keeps its plain names, so the order of files does not matter. */
  private static Component scoped(Component component, List<Component> all) {
    List<Component> neighbours =
        all.stream().filter(other -> other.prefix.equals(component.prefix)).toList();
    String name = Objects.requireNonNullElse(component.index, component.shards.get(0).name);
    if (neighbours.size() == 1
        || (neighbours.get(0).equals(component) && FileKind.isStandard(Path.of(name)))) {
      return component;
    }
    Set<String> own = component.tensorNames();
    boolean repeated =
        neighbours.stream()
            .anyMatch(
                other ->
                    !other.equals(component) && !Collections.disjoint(own, other.tensorNames()));
    return repeated
        ? new Component(
            component.prefix, name + "/", component.shards, component.index, component.config)
        : component;
  }

  /** The folders whose weights were FP8, or are said to be, and are floats now. */
  private Set<Path> noLongerFp8(ModelFolder scan) {
    Set<Path> converted = new HashSet<>();
    Set<Path> declared = new HashSet<>();
    Map<Path, Tensor> remaining = new HashMap<>();
    for (int i = 0; i < components.size(); i++) {
      Path place = scan.components().get(i).folder();
      Component component = components.get(i);
      if (component.shards.get(0).file.isFromFp8()) {
        converted.add(place);
      }
      component.config.quantizationMethod().ifPresent(method -> declared.add(place));
      component.tensors().stream()
          .filter(tensor -> tensor.dtype().isFp8())
          .findFirst()
          .ifPresent(codes -> remaining.put(place, codes));
    }
    remaining.forEach(
        (place, codes) -> {
          if (converted.contains(place) && declared.contains(place)) {
            throw codes.problem(
                "holds FP8 codes without scales, though the files beside it have theirs",
                "Move the file away, or use the model's BF16 original.");
          }
        });
    declared.removeAll(remaining.keySet());
    declared.addAll(converted);
    return declared;
  }

  /**
   * Whether sentence-transformers itself loads a component, which then cannot run from codes, and
   * not transformers, as it does the main one.
   */
  public boolean isSentenceModule(Component component) {
    return !component.prefix.isEmpty()
        && component.config.modelType().isEmpty()
        && components.stream().anyMatch(other -> other.config.modelType().isPresent())
        && files.stream().anyMatch(FileKind.MODULE_LIST::fits);
  }

  public Path path() {
    return path;
  }

  public boolean isFolder() {
    return folder;
  }

  public List<Component> components() {
    return components;
  }

  public List<Shard> shards() {
    return components.stream().flatMap(component -> component.shards.stream()).toList();
  }

  /** A new map of all tensors as they are stored, by their qualified names. */
  public Map<String, Tensor> tensors() {
    Map<String, Tensor> tensors = new LinkedHashMap<>();
    for (Component component : components) {
      component.tensors().forEach(tensor -> tensors.put(component.qualify(tensor.name()), tensor));
    }
    return tensors;
  }

  /** Configuration, tokenizer and the like; no index. */
  public List<Companion> companions() {
    return companions;
  }

  /** The companions that hold weights, or may. */
  public List<ModelFolder.Note> copied() {
    return copied;
  }

  public List<ModelFolder.Note> skipped() {
    return skipped;
  }

  /** Every file that is read. */
  public List<Path> files() {
    return files;
  }

  /** Those files and the model's own path: all that no output may touch. */
  public List<Path> paths() {
    List<Path> paths = new ArrayList<>(files);
    paths.add(path);
    return paths;
  }

  /** A folder gives a folder with these files, and a file gives a file. */
  public Output output(Path place, List<String> names, Part part, boolean force) {
    Set<String> distinct = new HashSet<>();
    for (String name : names) {
      if (!distinct.add(name)) {
        throw Problems.of(
            path, "two of its files would become " + Problems.quote(name), "Move one away.");
      }
    }
    // A lone file's name is empty, and resolves to the place itself.
    return new Output(place, folder, names.stream().map(place::resolve).toList(), part, force);
  }

  @Override
  public void close() {
    shards().forEach(shard -> shard.file.close());
  }
}
