package dev.latq.internal.device;

import java.util.Objects;

/**
 * Rows of elements on a device: element c of row r is at offset + r * pitch + c. A tensor either
 * owns its memory or is a view, which lasts as long as the owner. A kernel may load a vector's
 * worth past the end of the memory, which is padded for that.
 */
public final class DeviceTensor implements AutoCloseable {
  private final Memory memory;
  private final boolean owner;
  public final ElementType type;
  public final int offset;
  public final int rows;
  public final int columns;
  public final int pitch;

  private DeviceTensor(
      Memory memory,
      boolean owner,
      ElementType type,
      int offset,
      int rows,
      int columns,
      int pitch) {
    this.memory = memory;
    this.owner = owner;
    this.type = type;
    this.offset = offset;
    this.rows = rows;
    this.columns = columns;
    this.pitch = pitch;
  }

  public static DeviceTensor owning(Memory memory, ElementType type, int rows, int columns) {
    return new DeviceTensor(memory, true, type, 0, rows, columns, columns);
  }

  /** A view of the start of some memory. */
  public static DeviceTensor over(Memory memory, ElementType type, int rows, int columns) {
    Objects.checkFromIndexSize(0, type.bytes(rows, columns), memory.bytes);
    return new DeviceTensor(memory, false, type, 0, rows, columns, columns);
  }

  public DeviceTensor rows(int first, int count) {
    Objects.checkFromIndexSize(first, count, rows);
    return new DeviceTensor(memory, false, type, offset + first * pitch, count, columns, pitch);
  }

  public DeviceTensor columns(int first, int count) {
    Objects.checkFromIndexSize(first, count, columns);
    return new DeviceTensor(memory, false, type, offset + first, rows, count, pitch);
  }

  /** The first elements of a dense tensor, as rows of another length. */
  public DeviceTensor shaped(int newRows, int newColumns) {
    requireDense();
    Objects.checkFromIndexSize(0, Math.multiplyExact(newRows, newColumns), span());
    return new DeviceTensor(memory, false, type, offset, newRows, newColumns, newColumns);
  }

  /** The elements from the first to the last, with the gaps between rows. */
  public int span() {
    return rows == 0 ? 0 : (rows - 1) * pitch + columns;
  }

  public int spanBytes() {
    return type.bytes * span();
  }

  public int offsetBytes() {
    return type.bytes * offset;
  }

  public void requireDense() {
    if (rows > 1 && pitch != columns) {
      throw new IllegalArgumentException(this + " has gaps between its rows");
    }
  }

  /** Throws unless the tensor has this type and shape. */
  public void require(ElementType wanted, int wantedRows, int wantedColumns) {
    if (type != wanted || rows != wantedRows || columns != wantedColumns) {
      throw new IllegalArgumentException(
          "expected %s x %s of %s, but found %s"
              .formatted(wantedRows, wantedColumns, wanted, this));
    }
  }

  public Memory memory() {
    return memory;
  }

  public Device device() {
    return memory.device;
  }

  /** As a kernel's pointer to the start of the memory, to go with {@link #offset}. */
  public DeviceTensor base() {
    return offset == 0
        ? this
        : new DeviceTensor(memory, false, type, 0, 1, offset + span(), offset + span());
  }

  /** As three arguments of a kernel: the pointer, the offset and the pitch. */
  public Object[] asView() {
    return new Object[] {base(), offset, pitch};
  }

  /** Frees the memory, once no queued work needs it. Only the owner may. */
  @Override
  public void close() {
    if (!owner) {
      throw new IllegalStateException("a view cannot free its tensor");
    }
    memory.close();
  }

  @Override
  public String toString() {
    return rows + " x " + columns + " of " + type;
  }
}
