package dev.latq.internal.device.heap;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.Memory;
import dev.latq.internal.device.Stream;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.Consumer;

/** Runs each operation at once, on the heap. */
public final class JavaDevice implements Device {
  /** Whether operations take their quicker ways, or follow their specifications. */
  public final boolean fast;

  /** Weak, so that a matrix that is dropped unclosed is still collected. */
  private final Set<HeapMemory> open = Collections.newSetFromMap(new WeakHashMap<>());

  private JavaDevice(boolean fast) {
    this.fast = fast;
  }

  /** The device {@code cpu}. */
  public static JavaDevice fast() {
    return new JavaDevice(true);
  }

  /** The specification, which every other device is compared with. */
  public static JavaDevice reference() {
    return new JavaDevice(false);
  }

  @Override
  public String name() {
    return fast ? "cpu (Java)" : "cpu (Java reference)";
  }

  @Override
  public long maxBufferBytes() {
    return 1 << 28;
  }

  @Override
  public long memoryBytes() {
    return Runtime.getRuntime().maxMemory();
  }

  @Override
  public synchronized long usedBytes() {
    return open.stream().mapToLong(Memory::residentBytes).sum();
  }

  @Override
  public boolean hasOwnMemory() {
    return false;
  }

  @Override
  public synchronized Memory allocate(int bytes, boolean exchanged) {
    HeapMemory memory = new HeapMemory(this, bytes);
    open.add(memory);
    return memory;
  }

  @Override
  public Memory constant(int bytes, Consumer<ByteBuffer> writer) {
    HeapMemory memory = (HeapMemory) allocate(bytes, false);
    writer.accept(memory.slice(0, bytes));
    return memory;
  }

  synchronized void forget(HeapMemory memory) {
    open.remove(memory);
  }

  @Override
  public Stream open() {
    return new JavaStream(this);
  }

  @Override
  public synchronized void close() {
    List.copyOf(open).forEach(Memory::close);
  }
}
