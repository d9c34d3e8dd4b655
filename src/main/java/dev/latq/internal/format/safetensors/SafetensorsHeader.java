package dev.latq.internal.format.safetensors;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.latq.LatqException;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * A valid safetensors header. The tensors' data follows it in the order of the entries, with no
 * holes. The same entries and metadata always give the same bytes.
 */
public record SafetensorsHeader(List<Entry> entries, Map<String, String> metadata) {
  static final String METADATA = "__metadata__";
  private static final Path OUTPUT = Path.of("the output");

  /** One tensor. */
  public record Entry(String name, DType dtype, List<Long> shape) {
    public Entry {
      shape = List.copyOf(shape);
    }

    public long byteLength() {
      return dtype.byteLength(shape);
    }
  }

  public SafetensorsHeader {
    entries = List.copyOf(entries);
    metadata = Map.copyOf(metadata);
    Set<String> names = new HashSet<>(Set.of(METADATA));
    // What is written must be within the limits of reading it back.
    Limits.Budget budget = new Limits.Budget(OUTPUT);
    for (Map.Entry<String, String> pair : metadata.entrySet()) {
      int length = budget.keep(pair.getValue()).length();
      Limits.check(OUTPUT, "the length of a metadata value", length, Limits.STRING_CHARACTERS);
      Limits.check(
          OUTPUT,
          "the length of a key",
          budget.keep(pair.getKey()).length(),
          Limits.KEY_CHARACTERS);
    }
    for (Entry entry : entries) {
      budget.keepTensor(entry.name(), entry.shape().size());
      if (!names.add(entry.name())) {
        throw new LatqException(
            "the name " + Problems.quote(entry.name()) + " is taken in the output. Rename it.");
      }
    }
  }

  /** The size of all data. */
  public long dataLength() {
    long length = 0;
    for (Entry entry : entries) {
      length += entry.byteLength();
    }
    return length;
  }

  /** All that precedes the data: the length, the JSON, and spaces up to a multiple of 8 bytes. */
  public byte[] toBytes() {
    byte[] json = json();
    return frame(json, Long.BYTES + (json.length + 7) / 8 * 8);
  }

  /** The same, padded with spaces to {@code length} bytes in all. */
  public byte[] toBytes(int length) {
    return frame(json(), length);
  }

  private static byte[] frame(byte[] json, int length) {
    if (length < Long.BYTES + json.length) {
      throw new IllegalArgumentException(json.length + " bytes of JSON do not fit in " + length);
    }
    Limits.check(OUTPUT, "the header's size in bytes", length - 8L, Limits.HEADER_BYTES);
    byte[] bytes = new byte[length];
    Arrays.fill(bytes, (byte) ' ');
    ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).putLong(length - 8L).put(json);
    return bytes;
  }

  private byte[] json() {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (JsonGenerator json = Json.FACTORY.createGenerator(bytes)) {
      json.writeStartObject();
      if (!metadata.isEmpty()) {
        json.writeObjectFieldStart(METADATA);
        for (Map.Entry<String, String> pair : new TreeMap<>(metadata).entrySet()) {
          json.writeStringField(pair.getKey(), pair.getValue());
        }
        json.writeEndObject();
      }
      long offset = 0;
      for (Entry entry : entries) {
        json.writeObjectFieldStart(entry.name());
        json.writeStringField("dtype", entry.dtype().name());
        json.writeArrayFieldStart("shape");
        for (long size : entry.shape()) {
          json.writeNumber(size);
        }
        json.writeEndArray();
        json.writeFieldName("data_offsets");
        json.writeArray(new long[] {offset, offset + entry.byteLength()}, 0, 2);
        json.writeEndObject();
        offset += entry.byteLength();
      }
      json.writeEndObject();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return bytes.toByteArray();
  }
}
