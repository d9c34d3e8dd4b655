package dev.latq.internal.format;

import dev.latq.LatqException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;

/** A tensor of an open {@link TensorFile}. Its values stay on disk. Safe to share among threads. */
public final class Tensor {
  private final Path file;
  private final String name;
  private final DType dtype;
  private final List<Long> shape;
  private final long byteLength;
  private final ByteSource source;

  public Tensor(Path file, String name, DType dtype, List<Long> shape, ByteSource source) {
    this.file = file;
    this.name = name;
    this.dtype = dtype;
    this.shape = List.copyOf(shape);
    this.byteLength = checkedLength(file, name, dtype, shape);
    this.source = source;
  }

  public static long checkedLength(Path file, String name, DType dtype, List<Long> shape) {
    try {
      return dtype.byteLength(shape);
    } catch (IllegalArgumentException e) {
      throw Problems.damaged(file, "tensor " + Problems.quote(name) + ": " + e.getMessage());
    }
  }

  public String name() {
    return name;
  }

  public DType dtype() {
    return dtype;
  }

  /** The sizes, outermost first; empty for a scalar. */
  public List<Long> shape() {
    return shape;
  }

  public long elements() {
    return byteLength * 8 / dtype.bits();
  }

  public long byteLength() {
    return byteLength;
  }

  /** The file that holds it, for messages. */
  public Path file() {
    return file;
  }

  /**
   * Fills {@code into}, from its position to its limit, with the tensor's little-endian, C-order
   * bytes from {@code offset} on. An interrupt does not stop the read, and stays set.
   */
  public void read(long offset, ByteBuffer into) {
    Objects.checkFromIndexSize(offset, into.remaining(), byteLength);
    if (into.hasRemaining()) {
      source.read(offset, into);
    }
  }

  public ByteSource source() {
    return source;
  }

  /** The failure "file: tensor 'name' cause. Cure". */
  public LatqException problem(String cause, String cure) {
    return Problems.of(file, "tensor " + Problems.quote(name) + " " + cause, cure);
  }

  @Override
  public String toString() {
    return Problems.quote(name) + " " + dtype + " " + shape;
  }
}
