package dev.latq.internal.device;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;

/**
 * One caller's work on a device, in order. It waits only in {@link #read} and {@link #finish}, and
 * where a kernel's first launch compiles. Not thread-safe. Another stream sees its results once it
 * has finished.
 */
public interface Stream extends Commands, AutoCloseable {
  /** Lets the writer fill a dense tensor, little-endian, for the operations that follow. */
  void write(DeviceTensor to, Consumer<ByteBuffer> writer);

  /** Finishes, and gives each tensor's {@link DeviceTensor#span}, valid until the next call. */
  List<ByteBuffer> read(List<DeviceTensor> tensors);

  default ByteBuffer read(DeviceTensor tensor) {
    return read(List.of(tensor)).get(0);
  }

  /**
   * Waits for all work so far.
   *
   * @throws DeviceException if any of it failed
   */
  void finish();

  /** Checks and binds, once, the operations that the recorder adds. None of them runs yet. */
  LaunchList bind(Consumer<Commands> recorder);

  /** The memory that it keeps for later work. */
  long keptBytes();

  /** Waits for its work, whatever became of that, and frees its memory and its lists. */
  @Override
  void close();
}
