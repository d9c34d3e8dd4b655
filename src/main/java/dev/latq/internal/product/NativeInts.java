package dev.latq.internal.product;

import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Zeroed ints outside the heap. On the heap a collector would copy a model as it is loaded, and
 * keep the room. Java 17 and Java 22 each have their own way to free such memory at once.
 */
public final class NativeInts {
  private static final Logger LOG = LoggerFactory.getLogger(NativeInts.class);
  private static final Cleaner CLEANER = Cleaner.create();
  private static final int FIRST_WITH_ARENAS = 22;

  private record Allocation(ByteBuffer bytes, AutoCloseable owner) {}

  private final IntBuffer ints;
  private final Cleaner.Cleanable cleanable;

  public NativeInts(int count) {
    Allocation allocation = allocate(Math.multiplyExact(Integer.BYTES, count));
    ints = allocation.bytes.order(ByteOrder.nativeOrder()).asIntBuffer();
    cleanable = CLEANER.register(this, () -> close(allocation.owner));
  }

  private static Allocation allocate(int bytes) {
    if (Runtime.version().feature() < FIRST_WITH_ARENAS) {
      ByteBuffer direct = ByteBuffer.allocateDirect(bytes);
      return new Allocation(direct, () -> clean(direct));
    }
    try {
      Class<?> arenas = Class.forName("java.lang.foreign.Arena");
      Object arena = arenas.getMethod("ofShared").invoke(null);
      Object segment =
          arenas.getMethod("allocate", long.class, long.class).invoke(arena, bytes, Long.BYTES);
      Object buffer =
          Class.forName("java.lang.foreign.MemorySegment")
              .getMethod("asByteBuffer")
              .invoke(segment);
      return new Allocation((ByteBuffer) buffer, (AutoCloseable) arena);
    } catch (ReflectiveOperationException e) {
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw new IllegalStateException("this Java has no arenas", e);
    }
  }

  private static void clean(ByteBuffer direct) throws ReflectiveOperationException {
    Class<?> unsafe = Class.forName("sun.misc.Unsafe");
    Field instance = unsafe.getDeclaredField("theUnsafe");
    instance.setAccessible(true);
    unsafe.getMethod("invokeCleaner", ByteBuffer.class).invoke(instance.get(null), direct);
  }

  private static void close(AutoCloseable owner) {
    try {
      owner.close();
    } catch (Exception e) {
      LOG.debug("Memory is left to the garbage collector: {}", e.toString());
    }
  }

  /** Copies {@code count} of them to the start of an array. */
  public void get(int first, int[] into, int count) {
    try {
      ints.get(first, into, 0, count);
    } finally {
      Reference.reachabilityFence(this);
    }
  }

  public void put(int first, int[] from, int count) {
    try {
      ints.put(first, from, 0, count);
    } finally {
      Reference.reachabilityFence(this);
    }
  }

  /** No thread may use them any more. Freeing twice does nothing. */
  public void free() {
    cleanable.clean();
  }
}
