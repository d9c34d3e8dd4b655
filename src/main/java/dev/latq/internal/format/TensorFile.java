package dev.latq.internal.format;

import java.nio.file.Path;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * An open weight file of any format. Opening reads the headers and checks that all data is there.
 * FP8 codes and their scales appear as one float tensor, and other tools' quantized models are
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
  private final List<Remark> remarks;
  private final boolean fromFp8;

  public TensorFile(
      Format format,
      List<Path> files,
      List<Tensor> tensors,
      Map<String, String> metadata,
      Resources resources) {
    this(format, files, tensors, metadata, resources, List.of(), false);
  }

  private TensorFile(
      Format format,
      List<Path> files,
      List<Tensor> tensors,
      Map<String, String> metadata,
      Resources resources,
      List<Remark> remarks,
      boolean fromFp8) {
    this.remarks = remarks;
    this.fromFp8 = fromFp8;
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

  /** The file as it appears once its model's FP8 codes are turned into floats. */
  public TensorFile withoutFp8(List<Tensor> floats, Map<String, String> remainingMetadata) {
    return new TensorFile(format, files, floats, remainingMetadata, resources, remarks, true);
  }

  public TensorFile with(List<Remark> more) {
    List<Remark> all = Stream.concat(remarks.stream(), more.stream()).toList();
    return new TensorFile(format, files, tensors, metadata, resources, all, fromFp8);
  }

  public List<Remark> remarks() {
    return remarks;
  }

  /** Whether it is part of a model whose FP8 codes appear as floats. */
  public boolean isFromFp8() {
    return fromFp8;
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
