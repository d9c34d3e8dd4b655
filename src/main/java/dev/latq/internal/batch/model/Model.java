package dev.latq.internal.batch.model;

import dev.latq.internal.batch.Part;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.folder.ModelConfig;
import dev.latq.internal.format.folder.ModelFolder;
import dev.latq.internal.format.input.TensorFiles;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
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
   * The weights of one folder.
   *
   * @param prefix that folder's path within the model's and a slash; empty for the model's own
   * @param index the name of its index in an output, if it has one
   * @param modelType from its configuration, or empty
   */
  public record Component(
      String prefix, List<Shard> shards, @Nullable String index, String modelType) {
    public String qualify(String tensor) {
      return prefix + tensor;
    }

    public List<Tensor> tensors() {
      return shards.stream().flatMap(shard -> shard.file.tensors().stream()).toList();
    }
  }

  private final Path path;
  private final boolean folder;
  private final List<Component> components = new ArrayList<>();
  private final List<Companion> companions = new ArrayList<>();
  private final List<Path> files = new ArrayList<>();
  private final List<ModelFolder.Skipped> skipped = new ArrayList<>();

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
        model.components.add(new Component("", List.of(only), null, ""));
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
    Set<Path> staleConfigs = new HashSet<>();
    for (ModelFolder.Component found : scan.components()) {
      String within = relative(found.folder());
      Component component =
          new Component(
              within.isEmpty() ? "" : within + "/",
              found.open().stream().map(file -> new Shard(weightsName(file), file)).toList(),
              found.indexFile().map(this::indexName).orElse(null),
              found.config().modelType().orElse(""));
      components.add(component);
      found.indexFile().ifPresent(files::add);
      if (found.config().quantizationMethod().isPresent()
          && component.tensors().stream().noneMatch(tensor -> tensor.dtype().isFp8())) {
        staleConfigs.add(found.folder().resolve(ModelConfig.FILE_NAME));
      }
    }
    for (Path file : scan.otherFiles()) {
      companions.add(
          staleConfigs.contains(file)
              ? new Companion.Made(relative(file), ModelConfig.withoutQuantization(file))
              : Companion.Copy.of(relative(file), file));
    }
    files.addAll(scan.otherFiles());
    skipped.addAll(scan.skipped());
  }

  private String relative(Path file) {
    return path.relativize(file).toString().replace(File.separatorChar, '/');
  }

  /** Loaders look for model.safetensors where they would look for pytorch_model.bin. */
  private String loaderName(Path file) {
    return relative(file).replaceFirst("(^|/)pytorch_model(?=[^/]*$)", "$1model");
  }

  private String weightsName(TensorFile file) {
    String extension = "(?i)(-\\d+-of-\\d+\\.gguf|\\.(safetensors|latq|bin|pt|pth|ckpt|npz|gguf))$";
    return loaderName(file.files().get(0)).replaceFirst(extension, "") + WEIGHTS_EXTENSION;
  }

  private String indexName(Path file) {
    return loaderName(file).replaceFirst("\\.\\w+(?=\\.index[^/]*$)", WEIGHTS_EXTENSION);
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

  public List<ModelFolder.Skipped> skipped() {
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
