package dev.latq.internal.format;

import dev.latq.LatqException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;

/** A tensor of an open {@link TensorFile}. Its values stay on disk. Safe to share among threads. */
public final class Tensor {
  private static final int COMPARED_BYTES = 1 << 18;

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

  /** The name of one matrix of a stack, in latq files and in calibration files. */
  public static String partName(String stack, int index) {
    return stack + "[" + index + "]";
  }

  /** What lies at one index of its first axis. */
  public Tensor part(int index) {
    return new Tensor(
        file,
        partName(name, index),
        dtype,
        shape.subList(1, shape.size()),
        source.from(byteLength / shape.get(0) * index));
  }

  /** Whether the two have the same type and data. */
  public boolean hasBytesOf(Tensor other) {
    boolean same = dtype == other.dtype && byteLength == other.byteLength;
    for (long done = 0; same && done < byteLength; done += COMPARED_BYTES) {
      int length = (int) Math.min(COMPARED_BYTES, byteLength - done);
      same = source.bytes(done, length).equals(other.source.bytes(done, length));
    }
    return same;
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
