package dev.latq.internal.device.heap;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.HeapLayout;
import dev.latq.internal.device.LaunchList;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.ReplayedList;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.ScratchPool;
import dev.latq.internal.device.Spares;
import dev.latq.internal.device.Stream;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Nothing is queued in Java: each call does its work before it returns. */
final class JavaStream implements Stream, Heap {
  private final JavaDevice device;
  private final ScratchPool pool;
  private final Map<Class<?>, Spares<?>> spares = new HashMap<>();

  JavaStream(JavaDevice device) {
    this.device = device;
    pool = new ScratchPool(device);
  }

  @Override
  public Device device() {
    return device;
  }

  @Override
  public Scratch scratch() {
    return new Scratch(pool);
  }

  @Override
  public void add(Operation operation) {
    if (device.fast) {
      operation.runFast(this);
    } else {
      operation.specify(this);
    }
  }

  @Override
  public void write(DeviceTensor to, Consumer<ByteBuffer> writer) {
    to.requireDense();
    writer.accept(span(to));
  }

  @Override
  public List<ByteBuffer> read(List<DeviceTensor> tensors) {
    return tensors.stream().map(this::span).toList();
  }

  private ByteBuffer span(DeviceTensor tensor) {
    return memory(tensor).slice(tensor.offsetBytes(), tensor.spanBytes());
  }

  private HeapMemory memory(DeviceTensor tensor) {
    return (HeapMemory) tensor.memory().on(device);
  }

  @Override
  public ByteBuffer bytes(DeviceTensor tensor) {
    HeapMemory memory = memory(tensor);
    int offset = tensor.offsetBytes();
    return offset == 0 ? memory.content() : memory.slice(offset, memory.bytes - offset);
  }

  @Override
  public <T extends HeapLayout> T layout(
      DeviceTensor tensor, Class<T> type, Supplier<? extends T> make) {
    return type.cast(memory(tensor).layout(make));
  }

  @Override
  @SuppressWarnings("unchecked") // Each is kept under its own type.
  public <T> Spares<T> spares(Class<T> type, Supplier<T> make) {
    return (Spares<T>) spares.computeIfAbsent(type, key -> new Spares<>(make));
  }

  @Override
  public void finish() {}

  @Override
  public LaunchList bind(Consumer<Commands> recorder) {
    return ReplayedList.of(this, recorder);
  }

  @Override
  public long keptBytes() {
    return pool.bytes();
  }

  @Override
  public void close() {
    pool.close();
  }
}
