package dev.latq.internal.device.twin;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.Memory;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.heap.JavaDevice;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/** Wraps a device so that its first difference from Java is a failure. It stays its owner's. */
public final class TwinDevice implements Device {
  final Device device;
  final Device reference = JavaDevice.reference();
  private final Map<String, Long> compared = new ConcurrentHashMap<>();
  private final Set<Memory> open = ConcurrentHashMap.newKeySet();

  private final class Both extends Memory {
    private final Memory expected;
    private final Memory found;

    Both(Memory expected, Memory found) {
      super(TwinDevice.this, found.bytes);
      this.expected = expected;
      this.found = found;
      open.add(this);
    }

    @Override
    public Memory on(Device user) {
      return (user.equals(reference) ? expected : found).on(user);
    }

    @Override
    public long residentBytes() {
      return found.residentBytes();
    }

    @Override
    protected void free() {
      open.remove(this);
      expected.close();
      found.close();
    }
  }

  public TwinDevice(Device device) {
    if (device instanceof JavaDevice java && !java.fast) {
      throw new IllegalArgumentException("the Java reference cannot be verified against itself");
    }
    this.device = device;
  }

  /** How many values each stage has been compared on. */
  public Map<String, Long> compared() {
    return new TreeMap<>(compared);
  }

  void count(String stage, long values) {
    compared.merge(stage, values, Long::sum);
  }

  @Override
  public String name() {
    return device.name();
  }

  @Override
  public long maxBufferBytes() {
    return device.maxBufferBytes();
  }

  @Override
  public long memoryBytes() {
    return device.memoryBytes();
  }

  @Override
  public long usedBytes() {
    return device.usedBytes();
  }

  @Override
  public boolean hasOwnMemory() {
    return false;
  }

  @Override
  public Memory allocate(int bytes, boolean exchanged) {
    return new Both(reference.allocate(bytes, exchanged), device.allocate(bytes, exchanged));
  }

  @Override
  public Memory constant(int bytes, Consumer<ByteBuffer> writer) {
    return new Both(reference.constant(bytes, writer), device.constant(bytes, writer));
  }

  @Override
  public Stream open() {
    return new TwinStream(this);
  }

  @Override
  public void close() {
    open.forEach(Memory::close);
  }
}
