package dev.latq.internal.format.gguf;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.OptionalLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A GGUF metadata value as JSON that keeps its type: {@code {"type":"UINT32","value":7}}. An
 * array's value is {@code {"type":"STRING","items":[...]}}, and a string that is not UTF-8 is
 * {@code {"base64":"..."}}.
 */
final class GgufValue {
  private static final Pattern INTEGER =
      Pattern.compile("\\{\"type\":\"U?INT\\d+\",\"value\":(-?\\d{1,18})}");

  /** Decoding a string to check it takes several times its size. */
  private static final int STRING_BYTES = 16 << 20;

  /** In the order of their numbers in a file. */
  private enum Type {
    UINT8,
    INT8,
    UINT16,
    INT16,
    UINT32,
    INT32,
    FLOAT32,
    BOOL,
    STRING,
    ARRAY,
    UINT64,
    INT64,
    FLOAT64
  }

  private final Path file;
  private final GgufInput in;
  private final JsonGenerator json;

  private GgufValue(Path file, GgufInput in, JsonGenerator json) {
    this.file = file;
    this.in = in;
    this.json = json;
  }

  /** Reads a type and a value. */
  static String read(Path file, GgufInput in) {
    ByteArrayOutputStream text =
        new ByteArrayOutputStream() {
          @Override
          public synchronized void write(byte[] bytes, int offset, int length) {
            Limits.check(
                file,
                "the length of a metadata value",
                (long) count + length,
                Limits.STRING_CHARACTERS);
            super.write(bytes, offset, length);
          }
        };
    try {
      JsonGenerator json = Json.FACTORY.createGenerator(text);
      GgufValue reader = new GgufValue(file, in, json);
      Type type = reader.openTyped("value");
      reader.value(type, 0);
      json.writeEndObject();
      json.close();
    } catch (IOException e) {
      throw Json.problem(file, "its metadata", e);
    }
    return text.toString(UTF_8);
  }

  /** The number in what {@link #read} gave for an integer. */
  static OptionalLong integer(String typed) {
    Matcher matcher = INTEGER.matcher(typed);
    return matcher.matches()
        ? OptionalLong.of(Long.parseLong(matcher.group(1)))
        : OptionalLong.empty();
  }

  private Type openTyped(String field) throws IOException {
    int number = in.int32();
    if (number < 0 || number >= Type.values().length) {
      throw Problems.damaged(file, "its metadata has the unknown type " + number);
    }
    Type type = Type.values()[number];
    json.writeStartObject();
    json.writeStringField("type", type.name());
    json.writeFieldName(field);
    return type;
  }

  private void value(Type type, int depth) throws IOException {
    switch (type) {
      case UINT8 -> json.writeNumber(in.next(1).get() & 0xff);
      case INT8 -> json.writeNumber((int) in.next(1).get());
      case UINT16 -> json.writeNumber((int) in.next(2).getChar());
      case INT16 -> json.writeNumber(in.next(2).getShort());
      case UINT32 -> json.writeNumber(Integer.toUnsignedLong(in.int32()));
      case INT32 -> json.writeNumber(in.int32());
      case UINT64 -> json.writeNumber(Long.toUnsignedString(in.int64()));
      case INT64 -> json.writeNumber(in.int64());
      case FLOAT32 -> json.writeNumber(in.next(4).getFloat());
      case FLOAT64 -> json.writeNumber(in.next(8).getDouble());
      case BOOL -> json.writeBoolean(in.next(1).get() != 0);
      case STRING -> string(in.string(STRING_BYTES));
      case ARRAY -> array(depth + 1);
    }
  }

  private void string(byte[] bytes) throws IOException {
    if (Arrays.equals(new String(bytes, UTF_8).getBytes(UTF_8), bytes)) {
      json.writeUTF8String(bytes, 0, bytes.length);
    } else {
      json.writeStartObject();
      json.writeBinaryField("base64", bytes);
      json.writeEndObject();
    }
  }

  private void array(int depth) throws IOException {
    Limits.check(file, "the nesting of its arrays", depth, Limits.NESTING);
    Type type = openTyped("items");
    long count = in.int64();
    Limits.check(file, "the length of an array", count, Limits.STRING_CHARACTERS);
    json.writeStartArray();
    for (long i = 0; i < count; i++) {
      value(type, depth);
    }
    json.writeEndArray();
    json.writeEndObject();
  }
}
