package dev.latq.internal.format.gguf;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.format.ByteSource;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Resources;
import dev.latq.internal.format.ShardName;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.SwappedBytes;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.names.AlreadyQuantized;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Reads GGUF files of versions 2 and 3, whole or split. Shapes come out outermost first. */
public final class GgufReader {
  private static final String PREFIX = "gguf.";
  private static final int DEFAULT_ALIGNMENT = 32;

  private static final Map<Integer, DType> PLAIN_TYPES =
      Map.of(
          0,
          DType.F32,
          1,
          DType.F16,
          24,
          DType.I8,
          25,
          DType.I16,
          26,
          DType.I32,
          27,
          DType.I64,
          28,
          DType.F64,
          30,
          DType.BF16);

  /** ggml's quantized types by number, for the refusal. */
  private static final String[] QUANTIZED_TYPES =
      (",,Q4_0,Q4_1,,,Q5_0,Q5_1,Q8_0,Q8_1,Q2_K,Q3_K,Q4_K,Q5_K,Q6_K,Q8_K,IQ2_XXS,IQ2_XS,IQ3_XXS,"
              + "IQ1_S,IQ4_NL,IQ3_S,IQ2_S,IQ4_XS,,,,,,IQ1_M,,,,,TQ1_0,TQ2_0,,,,MXFP4,NVFP4,Q1_0")
          .split(",", -1);

  private record Description(String name, DType type, List<Long> shape, long offset) {}

  private final InputFile file;
  private final GgufInput in;
  private final Limits.Budget budget;
  private final Map<String, String> metadata = new HashMap<>();
  private final List<Tensor> tensors = new ArrayList<>();

  private GgufReader(InputFile file, Limits.Budget budget) {
    this.file = file;
    this.in = new GgufInput(file);
    this.budget = budget;
  }

  public static TensorFile read(InputFile file, Resources resources) {
    Limits.Budget budget = new Limits.Budget(file.path());
    GgufReader named = new GgufReader(file, budget).parse();
    List<Path> paths = named.splitPaths();
    List<Tensor> tensors = new ArrayList<>();
    Map<String, String> metadata = new HashMap<>();
    for (int i = 0; i < paths.size(); i++) {
      Path path = paths.get(i);
      GgufReader part = path.equals(file.path()) ? named : openPart(path, budget, resources);
      if (paths.size() > 1
          && (part.integer("split.no", -1) != i
              || part.integer("split.count", 0) != paths.size())) {
        throw Problems.damaged(path, "it is not part " + (i + 1) + " of " + paths.size());
      }
      tensors.addAll(part.tensors);
      part.metadata.forEach(metadata::putIfAbsent);
    }
    long expected = named.integer("split.tensors.count", tensors.size());
    if (paths.size() > 1 && expected != tensors.size()) {
      throw Problems.damaged(
          file.path(), "its parts hold " + tensors.size() + " tensors, not " + expected);
    }
    metadata.keySet().removeIf(key -> key.startsWith(PREFIX + "split."));
    return new TensorFile(TensorFile.Format.GGUF, paths, tensors, metadata, resources);
  }

  private static GgufReader openPart(Path path, Limits.Budget budget, Resources resources) {
    InputFile file = resources.open(path);
    if (Signatures.formatOf(file) != TensorFile.Format.GGUF) {
      throw Problems.damaged(path, "it is no GGUF file, unlike the other parts");
    }
    return new GgufReader(file, budget).parse();
  }

  private List<Path> splitPaths() {
    long count = integer("split.count", 1);
    if (count <= 1) {
      return List.of(file.path());
    }
    Optional<ShardName> name = ShardName.of(file.path());
    if (name.isEmpty() || name.get().count() != count || !name.get().all().contains(file.path())) {
      throw Problems.of(
          file.path(),
          "it is one of " + count + " parts, but its name does not lead to the others",
          "Give the parts their names back: NAME-00001-of-0000N.gguf and so on.");
    }
    name.get().requireAll();
    return name.get().all();
  }

  private long integer(String key, long absent) {
    String typed = metadata.get(PREFIX + key);
    if (typed == null) {
      return absent;
    }
    return GgufValue.integer(typed)
        .orElseThrow(() -> Problems.damaged(file.path(), key + " is no integer"));
  }

  private GgufReader parse() {
    in.int32();
    int version = in.int32();
    if (version != 2 && version != 3) {
      throw Problems.of(
          file.path(),
          "it has GGUF version " + version + ", and latq reads 2 and 3",
          version > 3 ? "Upgrade latq." : "Convert the model again with a current llama.cpp.");
    }
    long tensorCount = in.int64();
    long keyCount = in.int64();
    Limits.check(file.path(), "the number of tensors", tensorCount, Limits.TENSORS);
    Limits.check(file.path(), "the number of metadata keys", keyCount, Limits.TENSORS);
    for (long i = 0; i < keyCount; i++) {
      String key = budget.keep(PREFIX + name());
      if (metadata.put(key, budget.keep(GgufValue.read(file.path(), in))) != null) {
        throw Problems.damaged(file.path(), "metadata " + Problems.quote(key) + " occurs twice");
      }
    }
    List<Description> descriptions = new ArrayList<>();
    for (long i = 0; i < tensorCount; i++) {
      descriptions.add(description());
    }
    place(descriptions);
    return this;
  }

  private String name() {
    return new String(in.string(Limits.NAME_CHARACTERS), UTF_8);
  }

  private Description description() {
    String name = name();
    int dimensions = in.int32();
    Limits.check(file.path(), "the number of dimensions", dimensions, Limits.DIMENSIONS);
    budget.keepTensor(name, dimensions);
    List<Long> shape = new ArrayList<>();
    for (int axis = 0; axis < dimensions; axis++) {
      shape.add(0, in.int64());
    }
    int number = in.int32();
    DType type = PLAIN_TYPES.get(number);
    if (type == null) {
      boolean known =
          number >= 0 && number < QUANTIZED_TYPES.length && !QUANTIZED_TYPES[number].isEmpty();
      String typeName = known ? QUANTIZED_TYPES[number] : "type " + number;
      throw AlreadyQuantized.refusal(
          file.path(), "ggml's " + typeName, "tensor " + Problems.quote(name));
    }
    return new Description(name, type, shape, in.int64());
  }

  private void place(List<Description> descriptions) {
    long alignment = integer("general.alignment", DEFAULT_ALIGNMENT);
    if (alignment < 1) {
      throw Problems.damaged(file.path(), "its alignment is " + alignment);
    }
    long dataStart = (in.position() + alignment - 1) / alignment * alignment;
    descriptions.sort(Comparator.comparingLong(Description::offset));
    long end = 0;
    for (Description next : descriptions) {
      ByteSource data = file.from(dataStart + next.offset);
      data = in.bigEndian() ? SwappedBytes.of(data, next.type) : data;
      Tensor tensor = new Tensor(file.path(), next.name, next.type, next.shape, data);
      if (tensor.byteLength() > 0) {
        if (next.offset < end || next.offset + tensor.byteLength() < 0) {
          throw Problems.damaged(
              file.path(), "tensor " + Problems.quote(next.name) + " overlaps another");
        }
        end = next.offset + tensor.byteLength();
      }
      tensors.add(tensor);
    }
    if (end > 0) {
      file.require(dataStart, end);
    }
  }
}
