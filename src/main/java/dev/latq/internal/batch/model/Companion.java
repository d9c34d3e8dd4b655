package dev.latq.internal.batch.model;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.util.DefaultIndenter;
import com.fasterxml.jackson.core.util.DefaultPrettyPrinter;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.TensorLayout;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** A file of an output folder that holds no weights. */
public sealed interface Companion {
  /** Its path within the folder. */
  String name();

  long bytes();

  void writeTo(Path file) throws IOException;

  /** A file of the input, carried over. */
  record Copy(String name, Path source, long bytes) implements Companion {
    static Copy of(String name, Path source) {
      if (!Files.isRegularFile(source) || !Files.isReadable(source)) {
        throw Problems.of(source, "it cannot be read", "Check its permissions, or fetch it again.");
      }
      return new Copy(name, source, source.toFile().length());
    }

    @Override
    public void writeTo(Path file) throws IOException {
      // Files.copy would carry over the mode too, and a cache's files may be read-only.
      try (InputStream in = Files.newInputStream(source);
          OutputStream out = Files.newOutputStream(file)) {
        in.transferTo(out);
      }
    }
  }

  /** A file that latq makes. */
  @SuppressWarnings("ArrayRecordComponent")
  record Made(String name, byte[] content) implements Companion {
    @Override
    public long bytes() {
      return content.length;
    }

    @Override
    public void writeTo(Path file) throws IOException {
      Files.write(file, content);
    }
  }

  /**
   * The index of a sharded model, in the form that Hugging Face's libraries read.
   *
   * @param shards each file's tensors, by its path within the model's folder
   */
  static Companion index(String name, Map<String, List<TensorLayout>> shards) {
    Map<String, String> files = new TreeMap<>();
    long total = 0;
    for (Map.Entry<String, List<TensorLayout>> shard : shards.entrySet()) {
      String file = shard.getKey().substring(name.lastIndexOf('/') + 1);
      for (TensorLayout tensor : shard.getValue()) {
        tensor.storedNames().forEach(stored -> files.put(stored, file));
        total += tensor.storedBytes();
      }
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (JsonGenerator json = generator(bytes)) {
      json.writeStartObject();
      json.writeObjectFieldStart("metadata");
      json.writeNumberField("total_size", total);
      json.writeEndObject();
      json.writeObjectFieldStart("weight_map");
      for (Map.Entry<String, String> entry : files.entrySet()) {
        json.writeStringField(entry.getKey(), entry.getValue());
      }
      json.writeEndObject();
      json.writeEndObject();
      json.writeRaw('\n');
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return new Made(name, bytes.toByteArray());
  }

  /** Indented JSON, with the same line ends on every system. */
  private static JsonGenerator generator(OutputStream out) throws IOException {
    return new JsonFactory()
        .createGenerator(out)
        .setPrettyPrinter(
            new DefaultPrettyPrinter().withObjectIndenter(new DefaultIndenter("  ", "\n")));
  }
}
