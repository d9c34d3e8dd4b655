package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.driver.Context;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.internal.matrix.RowFormat;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** One OpenCL device, with the kernels in one form. */
public final class OpenClBackend implements Backend {
  final Context context;

  /** The buffers that outlive a session's work, and have not been released. */
  private final Set<DeviceBuffer> held = new HashSet<>();

  /** How many bytes of input are kept between two passes. */
  final AtomicLong keptBytes = new AtomicLong();

  private final Map<RowFormat, PanelLayout> layouts = new WeakHashMap<>();
  private final String name;

  public OpenClBackend(OpenClDevice device, Settings settings) {
    name = device.toString();
    context = new Context(device, settings);
    if (!context.form.wide()) {
      VendorDot.choose(this, VendorDot.candidates(device));
    }
  }

  /** The memory that a loaded matrix takes on any OpenCL device. */
  public static long residentBytes(RowFormat rowFormat, int rows) {
    return PanelLayout.of(rowFormat, KernelForm.STANDARD).bytes(rows) + 12L * Factors.stride(rows);
  }

  /** Writing out a layout's programs takes longer than loading a small matrix. */
  synchronized PanelLayout layout(RowFormat rowFormat) {
    return layouts.computeIfAbsent(rowFormat, c -> PanelLayout.of(c, context.form));
  }

  /** Makes sure that a buffer is released, at the latest with this device. */
  synchronized DeviceBuffer hold(DeviceBuffer buffer) {
    held.add(buffer);
    return buffer;
  }

  /** A buffer's owner and the engine may both release it, and at the same time. */
  synchronized void release(DeviceBuffer buffer) {
    if (held.remove(buffer)) {
      buffer.release();
    }
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public long maxBufferBytes() {
    return DeviceBuffer.usable(context.bufferLimit);
  }

  @Override
  public Session open() {
    return new OpenClSession(this);
  }

  @Override
  public synchronized void close() {
    held.forEach(DeviceBuffer::release);
    held.clear();
    context.close();
  }
}
