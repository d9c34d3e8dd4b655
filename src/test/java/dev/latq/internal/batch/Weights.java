package dev.latq.internal.batch;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.Floats;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.format.numpy.NpyHeader;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.CRC32;

/** Makes small models for tests, and reads results back. */
public final class Weights {
  private final List<SafetensorsHeader.Entry> entries = new ArrayList<>();
  private final ByteArrayOutputStream data = new ByteArrayOutputStream();

  public static float[] gaussian(long seed, long count) {
    Random random = new Random(seed);
    float[] values = new float[(int) count];
    for (int i = 0; i < values.length; i++) {
      values[i] = (float) random.nextGaussian();
    }
    return values;
  }

  /** Sizes from a text such as 3x64. */
  public static long[] shape(String text) {
    return Arrays.stream(text.split("x", -1)).mapToLong(Long::parseLong).toArray();
  }

  /** Gaussian tensors from a text such as "a.weight=64x64 b=3:F16". */
  public static Weights of(String text) {
    Weights weights = new Weights();
    for (String tensor : text.strip().split("\\s+", -1)) {
      String[] parts = tensor.split("[=:]", -1);
      weights.add(
          parts[0], parts.length > 2 ? DType.valueOf(parts[2]) : DType.F32, shape(parts[1]));
    }
    return weights;
  }

  /** Adds Gaussian float32 values, seeded by the name. */
  public Weights add(String name, long... shape) {
    return add(name, DType.F32, shape);
  }

  public Weights add(String name, DType dtype, long... shape) {
    long count = Arrays.stream(shape).reduce(1, (a, b) -> a * b);
    return add(name, dtype, gaussian(name.hashCode(), count), shape);
  }

  /** Adds these values, or for a type that holds no weights, some bytes. */
  public Weights add(String name, DType dtype, float[] values, long... shape) {
    entries.add(new SafetensorsHeader.Entry(name, dtype, Arrays.stream(shape).boxed().toList()));
    ByteBuffer bytes = ByteBuffer.allocate(values.length * dtype.bytes());
    if (dtype.isWeight()) {
      Floats.put(values, dtype, bytes);
    } else {
      for (int i = 0; i < bytes.limit(); i++) {
        bytes.put((byte) (i % 97));
      }
    }
    data.writeBytes(bytes.array());
    return this;
  }

  /** Writes .npy or safetensors, by the extension. */
  public Path save(Path path) throws IOException {
    ByteArrayOutputStream file = new ByteArrayOutputStream();
    file.writeBytes(
        path.toString().endsWith(".npy")
            ? NpyHeader.toBytes(entries.get(0).dtype(), entries.get(0).shape())
            : new SafetensorsHeader(entries, Map.of("format", "pt")).toBytes());
    data.writeTo(file);
    Files.createDirectories(path.getParent());
    return Files.write(path, file.toByteArray());
  }

  /** Three shards with an index, a configuration, a tokenizer and a component in a subfolder. */
  public static Path shardedModel(Path folder) throws IOException {
    List<String> index = new ArrayList<>();
    for (int layer = 1; layer <= 3; layer++) {
      String file = "model-0000" + layer + "-of-00003.safetensors";
      Weights shard =
          new Weights()
              .add("layers." + layer + ".up.weight", 32L * layer, 128)
              .add("layers." + layer + ".up.bias", 32L * layer)
              .add("layers." + layer + ".down.weight", DType.BF16, 48, 172);
      if (layer == 1) {
        shard.add("embed_tokens.weight", 100, 64);
      }
      shard.save(folder.resolve(file));
      shard.entries.forEach(entry -> index.add("\"" + entry.name() + "\":\"" + file + "\""));
    }
    Files.writeString(
        folder.resolve("model.safetensors.index.json"),
        index.stream().collect(Collectors.joining(",", "{\"weight_map\":{", "}}")));
    Files.writeString(folder.resolve("config.json"), "{\"model_type\":\"llama\"}");
    Files.writeString(folder.resolve("tokenizer.json"), "{}");
    new Weights().add("dense.weight", 64, 64).save(folder.resolve("head/model.safetensors"));
    return folder;
  }

  public static float[] read(Path file, String name) {
    try (TensorFile opened = TensorFiles.open(file)) {
      Tensor tensor = opened.find(name).orElseThrow();
      return Matrices.of(tensor, 1, (int) tensor.elements(), false).floats(0, 1);
    }
  }

  /** The tensors' names, types and shapes. */
  public static List<String> describe(Path file) {
    try (TensorFile opened = TensorFiles.open(file)) {
      return opened.tensors().stream().map(Tensor::toString).sorted().toList();
    }
  }

  public static double relativeError(float[] found, float[] expected) {
    if (found.length != expected.length) {
      throw new AssertionError("expected " + expected.length + " values, found " + found.length);
    }
    double noise = 0;
    double signal = 0;
    for (int i = 0; i < expected.length; i++) {
      noise += Math.pow((double) found[i] - expected[i], 2);
      signal += Math.pow(expected[i], 2);
    }
    return noise / signal;
  }

  /** Every file under a folder, hidden ones too, with a digest of its content. */
  public static Map<String, String> tree(Path folder) throws IOException {
    Map<String, String> files = new TreeMap<>();
    try (Stream<Path> paths = Files.walk(folder)) {
      for (Path path : paths.filter(Files::isRegularFile).toList()) {
        CRC32 crc = new CRC32();
        crc.update(Files.readAllBytes(path));
        files.put(folder.relativize(path).toString(), HexFormat.of().toHexDigits(crc.getValue()));
      }
    }
    return files;
  }
}
