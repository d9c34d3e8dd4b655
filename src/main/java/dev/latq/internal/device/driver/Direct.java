package dev.latq.internal.device.driver;

import com.sun.jna.Native;
import java.nio.ByteBuffer;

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
      long event);

  static native int clEnqueueReadBuffer(
      long queue,
      long memory,
      int blocking,
      long offset,
      long bytes,
      long to,
      int waits,
      long waitList,
      long event);

  static native int clEnqueueUnmapMemObject(
      long queue, long memory, long mapped, int waits, long waitList, long event);

  static native int clEnqueueNDRangeKernel(
      long queue,
      long kernel,
      int dimensions,
      long offset,
      long global,
      long local,
      int waits,
      long waitList,
      long event);

  static native int clSetKernelArg(long kernel, int index, long bytes, long value);

  static native int clGetEventInfo(
      long event, int question, long bytes, long answer, long answeredBytes);

  static native int clGetEventProfilingInfo(
      long event, int question, long bytes, long answer, long answeredBytes);

  static native int clWaitForEvents(int count, long events);

  static native int clReleaseEvent(long event);

  /** JOCL's reads an entry of its map after freeing it, and crashes with some allocators. */
  static native int clReleaseContext(long context);

  static long address(ByteBuffer direct) {
    return com.sun.jna.Pointer.nativeValue(Native.getDirectBufferPointer(direct));
  }
}
