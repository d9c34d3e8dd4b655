package dev.latq.internal.device.opencl;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Memory;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.driver.Buffer;
import dev.latq.internal.device.driver.Compiler;
import dev.latq.internal.device.driver.Context;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.HostPages;
import dev.latq.internal.device.driver.Meter;
import dev.latq.internal.device.driver.Queue;
import dev.latq.internal.device.driver.Settings;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Consumer;
import java.util.function.IntFunction;

/** One OpenCL device, with the kernels in one form. */
public final class OpenClDevice implements Device {
  public final Settings settings;
  final Context context;
  final Compiler compiler;
  final int computeUnits;
  final Set<Queue> queues = ConcurrentHashMap.newKeySet();

  /** Grows whenever a tensor is freed, so that a list knows when to look at its own again. */
  final AtomicLong frees = new AtomicLong();

  private final String name;
  private final boolean ownsContext;
  private final long bufferLimit;
  private final long memoryLimit;

  /** Only the wide form shares memory, so that forcing the other also runs a GPU's transfers. */
  final boolean sharesMemory;

  private final Set<Allocation> open = ConcurrentHashMap.newKeySet();
  private final AtomicLong used = new AtomicLong();

  /** Frees hold it shared, so that the context outlasts them. */
  private final ReadWriteLock freeing = new ReentrantReadWriteLock();

  /** Memory as this device has it. */
  final class Allocation extends Memory {
    final Buffer buffer;
    private final boolean constant;

    private Allocation(int bytes, Buffer buffer, boolean constant) {
      super(OpenClDevice.this, bytes);
      this.buffer = buffer;
      this.constant = constant;
    }

    @Override
    protected void free() {
      frees.incrementAndGet();
      freeing.readLock().lock();
      try {
        release();
      } finally {
        freeing.readLock().unlock();
      }
    }

    private void release() {
      if (open.remove(this)) {
        if ((!constant || buffer.isAddressed()) && buffer.inUse()) {
          queues.forEach(Queue::drain);
        }
        buffer.release();
        used.addAndGet(-bytes);
      }
    }
  }

  public OpenClDevice(DeviceInfo info, Settings settings) {
    this(new Context(info), true, settings, info.toString());
  }

  /** The same under a name of the caller's. */
  public OpenClDevice(DeviceInfo info, Settings settings, String name) {
    this(new Context(info), true, settings, name);
  }

  /** On a context that stays its caller's. PoCL takes a second for the first build in each. */
  public OpenClDevice(Context context, Settings settings) {
    this(context, false, settings, context.info.toString());
  }

  private OpenClDevice(Context context, boolean ownsContext, Settings settings, String name) {
    this.context = context;
    this.ownsContext = ownsContext;
    this.settings = settings;
    this.name = name;
    DeviceInfo info = context.info;
    compiler = new Compiler(context, settings);
    computeUnits = (int) Math.max(1, info.computeUnits());
    bufferLimit =
        Math.min(Integer.MAX_VALUE - 8, Math.min(info.maxBufferBytes(), settings.maxBufferBytes()));
    memoryLimit = Math.min(info.memoryBytes(), settings.maxMemoryBytes());
    sharesMemory = settings.form().wide() && info.sharesMemory();
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public long maxBufferBytes() {
    return bufferLimit - Buffer.PADDING;
  }

  @Override
  public long memoryBytes() {
    return memoryLimit;
  }

  @Override
  public long usedBytes() {
    return used.get();
  }

  @Override
  public boolean hasOwnMemory() {
    return !settings.form().wide();
  }

  @Override
  public Memory allocate(int bytes, boolean exchanged) {
    return hold(
        bytes,
        false,
        size ->
            exchanged && sharesMemory
                ? Buffer.shared(context, size)
                : Buffer.resident(context, size));
  }

  @Override
  public Memory constant(int bytes, Consumer<ByteBuffer> writer) {
    Meter meter = settings.meter();
    if (meter != null) {
      meter.add(new Meter.Command(Meter.Kind.CONSTANT, this, "", bytes, 0, 0));
    }
    return hold(
        bytes,
        true,
        size -> {
          byte[] content = new byte[size];
          writer.accept(ByteBuffer.wrap(content).slice(0, bytes).order(ByteOrder.LITTLE_ENDIAN));
          return Buffer.constant(context, content);
        });
  }

  @Override
  public Optional<String> mappedLayout() {
    return context.cpu && sharesMemory && HostPages.exist()
        ? Optional.of(settings.form() + " " + Math.min(bufferLimit, 1 << 30))
        : Optional.empty();
  }

  @Override
  public Runnable prepareFor(String job) {
    return compiler.buildAhead(job);
  }

  @Override
  public Memory mapped(int bytes, ByteBuffer part) {
    return hold(bytes, false, size -> Buffer.mapped(context, part.slice(0, size)));
  }

  /**
   * A full band of floats is as large as the least limit that OpenCL allows, so at the limit the
   * padding is left out. The standard form never reads past floats, and host memory keeps its own.
   */
  private Memory hold(int bytes, boolean constant, IntFunction<Buffer> create) {
    if (bytes > bufferLimit) {
      throw new DeviceMemoryException(
          "it needs a buffer of %s bytes, but allows only %s".formatted(bytes, bufferLimit));
    }
    long before = used.getAndAdd(bytes);
    try {
      // A CPU's driver only guesses at a share of the system's memory.
      if (before + bytes > (context.cpu ? settings.maxMemoryBytes() : memoryLimit)) {
        throw new DeviceMemoryException(
            "it needs %s bytes more, but has %s of %s in use"
                .formatted(bytes, before, memoryLimit));
      }
      Allocation allocation =
          new Allocation(
              bytes,
              create.apply((int) Math.min((long) bytes + Buffer.PADDING, bufferLimit)),
              constant);
      open.add(allocation);
      return allocation;
    } catch (RuntimeException | Error e) {
      used.addAndGet(-bytes);
      throw e;
    }
  }

  Buffer bufferOf(DeviceTensor tensor) {
    return ((Allocation) tensor.memory().on(this)).buffer;
  }

  @Override
  public Stream open() {
    return new OpenClStream(this);
  }

  @Override
  public void close() {
    freeing.writeLock().lock();
    try {
      for (Allocation allocation : open) {
        allocation.release();
        allocation.close();
      }
      compiler.close();
      if (ownsContext) {
        context.close();
      }
    } finally {
      freeing.writeLock().unlock();
    }
  }
}
