package dev.latq.internal.device.twin;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.LaunchList;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.ReplayedList;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.ScratchPool;
import dev.latq.internal.device.Stream;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;

/** Runs each operation on both sides, and waits to compare its results. */
final class TwinStream implements Stream {
  private final TwinDevice twin;
  private final Stream java;
  private final Stream device;
  private final ScratchPool pool;

  TwinStream(TwinDevice twin) {
    this.twin = twin;
    java = twin.reference.open();
    device = twin.device.open();
    pool = new ScratchPool(twin);
  }

  @Override
  public void add(Operation operation) {
    java.add(operation);
    device.add(operation);
    operation.results().forEach(this::compare);
  }

  private void compare(Operation.Result result) {
    DeviceTensor tensor = result.tensor();
    ByteBuffer expected = java.read(tensor);
    ByteBuffer found = device.read(tensor);
    int size = tensor.type.bytes;
    int length = size * tensor.columns;
    for (int row = 0; row < tensor.rows; row++) {
      int start = size * row * tensor.pitch;
      int differs = expected.slice(start, length).mismatch(found.slice(start, length));
      if (differs >= 0) {
        int at = start + differs / size * size;
        throw new DeviceException(
            "stage %s differs from Java in %s, line %s, value %s: expected 0x%s, found 0x%s"
                .formatted(
                    result.stage(),
                    result.name(),
                    row,
                    differs / size,
                    hex(expected, at, size),
                    hex(found, at, size)));
      }
    }
    twin.count(result.stage(), (long) tensor.rows * tensor.columns);
  }

  private static String hex(ByteBuffer bytes, int at, int size) {
    long value = 0;
    for (int i = size - 1; i >= 0; i--) {
      value = value << 8 | (bytes.get(at + i) & 0xff);
    }
    return Long.toHexString(value);
  }

  @Override
  public Device device() {
    return twin;
  }

  @Override
  public Scratch scratch() {
    return new Scratch(pool);
  }

  @Override
  public void write(DeviceTensor to, Consumer<ByteBuffer> writer) {
    java.write(to, writer);
    device.write(to, into -> into.put(java.read(to)));
  }

  @Override
  public List<ByteBuffer> read(List<DeviceTensor> tensors) {
    return device.read(tensors);
  }

  @Override
  public void finish() {
    device.finish();
  }

  @Override
  public LaunchList bind(Consumer<Commands> recorder) {
    return ReplayedList.of(this, recorder);
  }

  @Override
  public long keptBytes() {
    return pool.bytes() + device.keptBytes();
  }

  @Override
  public void close() {
    device.close();
    java.close();
    pool.close();
  }
}
