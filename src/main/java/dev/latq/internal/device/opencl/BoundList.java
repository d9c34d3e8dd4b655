package dev.latq.internal.device.opencl;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.LaunchList;
import dev.latq.internal.device.Memory;
import dev.latq.internal.device.driver.Compiler;
import dev.latq.internal.device.driver.KernelObject;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Each launch has a kernel object of its own, whose arguments are set once. */
final class BoundList extends Binder implements LaunchList {
  private final OpenClStream stream;
  private final List<Runnable> commands = new ArrayList<>();
  private final List<KernelObject> kernels = new ArrayList<>();
  private final Set<Memory> memories = new HashSet<>();
  private long checkedAt = -1;
  private boolean closed;

  BoundList(OpenClStream stream) {
    super(stream.device);
    this.stream = stream;
    stream.lists.add(this);
  }

  @Override
  void launch(
      Compiler.Built program,
      String name,
      int first,
      int count,
      Object[] arguments,
      List<DeviceTensor> reached) {
    KernelObject kernel = new KernelObject(program, name);
    kernels.add(kernel);
    kernel.set(
        arguments,
        reached,
        tensor -> {
          memories.add(tensor.memory());
          return device.bufferOf(tensor);
        });
    commands.add(() -> stream.queue.launch(kernel, first, count));
  }

  @Override
  public void flush() {
    commands.add(stream.queue::flush);
  }

  @Override
  public void run() {
    if (closed) {
      throw new IllegalStateException("the list is closed");
    }
    long frees = device.frees.get();
    if (frees != checkedAt) {
      memories.forEach(memory -> memory.on(device));
      checkedAt = frees;
    }
    commands.forEach(Runnable::run);
  }

  @Override
  public void close() {
    if (stream.lists.remove(this)) {
      closed = true;
      freeMemory();
      kernels.forEach(KernelObject::release);
    }
  }
}
