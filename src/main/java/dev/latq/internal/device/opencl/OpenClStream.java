package dev.latq.internal.device.opencl;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.LaunchList;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.driver.Buffer;
import dev.latq.internal.device.driver.Compiler;
import dev.latq.internal.device.driver.KernelObject;
import dev.latq.internal.device.driver.Queue;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** A command queue, with the kernel objects and the memory that its caller's work needs. */
final class OpenClStream extends Binder implements Stream {
  /** Enough for the rotations of many models. */
  private static final long TABLE_BYTES = 32 << 20;

  private static final int TABLES = 256;

  final Queue queue;
  final Set<BoundList> lists = new HashSet<>();
  private final Staging staging;
  private final Map<Compiler.Built, Map<String, KernelObject>> kernels = new HashMap<>();

  OpenClStream(OpenClDevice device) {
    super(device);
    queue = new Queue(device.context, device.settings);
    staging = new Staging(device);
    device.queues.add(queue);
  }

  @Override
  public void add(Operation operation) {
    dropTablesBeyond(TABLES, TABLE_BYTES);
    super.add(operation);
  }

  @Override
  void launch(
      Compiler.Built program,
      String name,
      int first,
      int count,
      Object[] arguments,
      List<DeviceTensor> reached) {
    KernelObject kernel =
        kernels
            .computeIfAbsent(program, key -> new HashMap<>())
            .computeIfAbsent(name, key -> new KernelObject(program, name));
    kernel.set(arguments, reached, device::bufferOf);
    queue.launch(kernel, first, count);
  }

  @Override
  public void flush() {
    queue.flush();
  }

  @Override
  public void write(DeviceTensor to, Consumer<ByteBuffer> writer) {
    to.requireDense();
    Buffer buffer = device.bufferOf(to);
    if (buffer.view != null && !buffer.inUse()) {
      writer.accept(span(buffer.view, to));
    } else if (to.span() > 0) {
      ByteBuffer pinned = staging.take(to.spanBytes());
      writer.accept(pinned);
      queue.upload(pinned.clear(), buffer, to.offsetBytes());
    }
  }

  @Override
  public List<ByteBuffer> read(List<DeviceTensor> tensors) {
    List<ByteBuffer> contents = new ArrayList<>(tensors.size());
    for (DeviceTensor tensor : tensors) {
      Buffer buffer = device.bufferOf(tensor);
      if (tensor.span() == 0) {
        contents.add(ByteBuffer.allocate(0));
      } else if (buffer.view != null) {
        contents.add(span(buffer.view, tensor));
      } else {
        ByteBuffer pinned = staging.take(tensor.spanBytes());
        queue.download(buffer, tensor.offsetBytes(), pinned);
        contents.add(pinned);
      }
    }
    finish();
    return contents;
  }

  private static ByteBuffer span(ByteBuffer whole, DeviceTensor tensor) {
    return whole.slice(tensor.offsetBytes(), tensor.spanBytes()).order(ByteOrder.LITTLE_ENDIAN);
  }

  @Override
  public void finish() {
    try {
      queue.finish();
    } finally {
      staging.reset();
    }
  }

  @Override
  public LaunchList bind(Consumer<Commands> recorder) {
    BoundList list = new BoundList(this);
    try {
      recorder.accept(list);
      return list;
    } catch (RuntimeException e) {
      list.close();
      throw e;
    }
  }

  @Override
  public long keptBytes() {
    return heldBytes() + staging.bytes();
  }

  @Override
  public void close() {
    if (device.queues.contains(queue)) {
      queue.close();
      device.queues.remove(queue);
      List.copyOf(lists).forEach(BoundList::close);
      kernels.values().forEach(ofProgram -> ofProgram.values().forEach(KernelObject::release));
      staging.close();
      freeMemory();
    }
  }
}
