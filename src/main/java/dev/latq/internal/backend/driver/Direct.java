package dev.latq.internal.backend.driver;

import com.sun.jna.Native;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The calls of a warm operation, made on the loader itself. JOCL would start a thread to wait for
 * each transfer that does not block. Handles, addresses and sizes are longs: JOCL runs on 64-bit
 * systems only. Each call gives OpenCL's status.
 */
final class Direct {
  static {
    Native.register(Direct.class, Loader.load());
  }

  private Direct() {}

  static native int clEnqueueWriteBuffer(
      long queue,
      long memory,
      int blocking,
      long offset,
      long bytes,
      long from,
      int waits,
      long waitList,
      long @Nullable [] event);

  static native int clEnqueueReadBuffer(
      long queue,
      long memory,
      int blocking,
      long offset,
      long bytes,
      long to,
      int waits,
      long waitList,
      long @Nullable [] event);

  static native int clEnqueueCopyBuffer(
      long queue,
      long from,
      long to,
      long fromOffset,
      long toOffset,
      long bytes,
      int waits,
      long waitList,
      long @Nullable [] event);

  static native int clEnqueueUnmapMemObject(
      long queue, long memory, long mapped, int waits, long waitList, long @Nullable [] event);

  static native int clEnqueueNDRangeKernel(
      long queue,
      long kernel,
      int dimensions,
      long offset,
      long global,
      long local,
      int waits,
      long waitList,
      long @Nullable [] event);

  private static native int clGetEventProfilingInfo(
      long event, int question, long bytes, long[] answer, long answeredBytes);

  private static native int clReleaseEvent(long event);

  /** Nanoseconds; 0 if the driver does not tell. */
  static long eventTime(long event, int which) {
    long[] time = {0};
    return clGetEventProfilingInfo(event, which, Long.BYTES, time, 0) == 0 ? time[0] : 0;
  }

  static void releaseEvent(long event) {
    clReleaseEvent(event);
  }

  static long address(ByteBuffer direct) {
    return com.sun.jna.Pointer.nativeValue(Native.getDirectBufferPointer(direct));
  }
}
