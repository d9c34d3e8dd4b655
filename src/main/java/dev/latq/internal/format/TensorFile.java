package dev.latq.internal.format;

import java.nio.file.Path;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/**
 * An open weight file of any format. Opening reads the headers and checks that all data is there.
 * FP8 codes and their scales appear as one F32 tensor, and other tools' quantized models are
 * refused.
 */
public final class TensorFile implements AutoCloseable {
  /** The name of the one tensor in a .npy file. */
  public static final String NPY_NAME = "array";

  /** The formats, which are told apart by content. */
  public enum Format {
    SAFETENSORS,
    NPY,
    NPZ,
    GGUF,
    PYTORCH
  }

  private final Format format;
  private final List<Path> files;
  private final Map<String, Tensor> byName = new LinkedHashMap<>();
  private final List<Tensor> tensors;
  private final Map<String, String> metadata;
  private final Resources resources;

  public TensorFile(
      Format format,
      List<Path> files,
      List<Tensor> tensors,
      Map<String, String> metadata,
      Resources resources) {
    this.format = format;
    this.files = List.copyOf(files);
    this.tensors = List.copyOf(tensors);
    this.metadata = Collections.unmodifiableMap(new TreeMap<>(metadata));
    this.resources = resources;
    for (Tensor tensor : tensors) {
      if (byName.put(tensor.name(), tensor) != null) {
        throw tensor.problem("occurs twice", "Save the file with a distinct name for each tensor.");
      }
    }
  }

  public TensorFile withTensors(List<Tensor> replacements) {
    return new TensorFile(format, files, replacements, metadata, resources);
  }

  public Format format() {
    return format;
  }

  /** Every file that is read: several for a split GGUF, otherwise one. */
  public List<Path> files() {
    return files;
  }

  /** The tensors, in the order in which the file stores them. */
  public List<Tensor> tensors() {
    return tensors;
  }

  public Optional<Tensor> find(String name) {
    return Optional.ofNullable(byName.get(name));
  }

  /** The metadata, sorted by key. */
  public Map<String, String> metadata() {
    return metadata;
  }

  @Override
  public void close() {
    resources.close();
  }
}
