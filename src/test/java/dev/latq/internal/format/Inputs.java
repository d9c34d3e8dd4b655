package dev.latq.internal.format;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.format.safetensors.SafetensorsHeader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;

/** Finds the stored inputs, and builds the ones that no honest writer would. */
@SuppressWarnings("ByteBufferBackingArray")
public // Inputs.buffer allocates whole arrays.
final class Inputs {
  public static final Path FOLDER = Path.of("test-data", "inputs");

  private Inputs() {}

  public static byte[] stored(String name) throws IOException {
    return Files.readAllBytes(FOLDER.resolve(name));
  }

  public static ByteBuffer buffer(int size) {
    return ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
  }

  public static byte[] content(Tensor tensor) {
    ByteBuffer bytes = buffer((int) tensor.byteLength());
    tensor.read(0, bytes);
    return bytes.array();
  }

  public static float[] floats(Tensor tensor) {
    return Matrices.of(tensor, 1, (int) tensor.elements(), false).floats(0, 1);
  }

  /** A safetensors file with this header, in which ' stands for ", and zeros for data. */
  public static byte[] safetensors(String json, int dataBytes) {
    byte[] text = json.replace('\'', '"').getBytes(UTF_8);
    return buffer(8 + text.length + dataBytes).putLong(text.length).put(text).array();
  }

  public static SafetensorsHeader.Entry entry(String name, DType type, long... shape) {
    return new SafetensorsHeader.Entry(name, type, Arrays.stream(shape).boxed().toList());
  }

  public static Path write(Path file, byte[] data, SafetensorsHeader.Entry... entries)
      throws IOException {
    SafetensorsHeader header = new SafetensorsHeader(List.of(entries), Map.of());
    byte[] start = header.toBytes();
    Files.createDirectories(file.getParent());
    return Files.write(
        file, buffer(start.length + (int) header.dataLength()).put(start).put(data).array());
  }

  public static Path write(Path file, SafetensorsHeader.Entry... entries) throws IOException {
    return write(file, new byte[0], entries);
  }

  public static byte[] bytesOf(float... values) {
    ByteBuffer bytes = buffer(4 * values.length);
    bytes.asFloatBuffer().put(values);
    return bytes.array();
  }

  public static byte[] latin1(String text) {
    return text.getBytes(ISO_8859_1);
  }

  public static byte[] zip(Map<String, byte[]> members) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ZipOutputStream zip = new ZipOutputStream(bytes)) {
      zip.setLevel(1);
      for (Map.Entry<String, byte[]> member : members.entrySet()) {
        zip.putNextEntry(new ZipEntry(member.getKey()));
        zip.write(member.getValue());
      }
    }
    return bytes.toByteArray();
  }

  /** A checkpoint with this pickle, and a storage "0" of 192 bytes. */
  public static byte[] checkpoint(byte[] pickle) throws IOException {
    return zip(Map.of("a/data.pkl", pickle, "a/data/0", new byte[192]));
  }
}
