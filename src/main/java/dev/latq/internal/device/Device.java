package dev.latq.internal.device;

import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.function.Consumer;

/** Where tensors lie and operations run. Safe to share between threads. */
public interface Device extends AutoCloseable {
  String name();

  /** The largest tensor to plan for. */
  long maxBufferBytes();

  /** All of the device's memory. */
  long memoryBytes();

  /** What its open tensors take of that. */
  long usedBytes();

  /** Whether data must be transferred to it, so that keeping a copy there saves time. */
  boolean hasOwnMemory();

  /**
   * Memory with any content.
   *
   * @param exchanged whether the host will often write or read it
   * @throws DeviceMemoryException if there is no room
   */
  Memory allocate(int bytes, boolean exchanged);

  /**
   * Memory that never changes, and that any stream may read at once. The writer is little-endian.
   */
  Memory constant(int bytes, Consumer<ByteBuffer> writer);

  /** If it can work on mapped files: all about it that a loaded matrix's words depend on. */
  default Optional<String> mappedLayout() {
    return Optional.empty();
  }

  /** Memory that is only read, over the start of part of a mapped file. The rest is padding. */
  default Memory mapped(int bytes, ByteBuffer part) {
    throw new UnsupportedOperationException(name() + " works on no mapped files");
  }

  /** A tensor with any content, which its caller owns. */
  default DeviceTensor tensor(ElementType type, int rows, int columns) {
    return DeviceTensor.owning(allocate(type.bytes(rows, columns), false), type, rows, columns);
  }

  /** The same for what the host writes or reads often. A CPU device needs no transfers for it. */
  default DeviceTensor exchangedTensor(ElementType type, int rows, int columns) {
    return DeviceTensor.owning(allocate(type.bytes(rows, columns), true), type, rows, columns);
  }

  /** The same for what never changes. */
  default DeviceTensor constantTensor(
      ElementType type, int rows, int columns, Consumer<ByteBuffer> writer) {
    return DeviceTensor.owning(constant(type.bytes(rows, columns), writer), type, rows, columns);
  }

  /**
   * Names the one job that it is open for, so that it can prepare what that took the last time.
   *
   * @return the wait for that, which must come before the JVM exits
   */
  default Runnable prepareFor(String job) {
    return () -> {};
  }

  Stream open();

  /** Frees the device with all its tensors. Its streams must have been closed. */
  @Override
  void close();
}
