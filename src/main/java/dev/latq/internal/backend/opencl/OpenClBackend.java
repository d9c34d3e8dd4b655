package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.driver.Context;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.internal.matrix.Coding;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** One OpenCL device, with the kernels in one form. */
public final class OpenClBackend implements Backend {
  final Context context;

  /** The panels that are still open. */
  final Set<DevicePanels> loaded = Collections.synchronizedSet(new HashSet<>());

  private final String name;

  public OpenClBackend(OpenClDevice device, Settings settings) {
    name = device.toString();
    context = new Context(device, settings);
    if (!context.form.wide()) {
      context.compiler.useVendorDot(VendorDot.choose(this, VendorDot.candidates(device)));
    }
  }

  /** The memory that a loaded matrix takes on any OpenCL device. */
  public static long residentBytes(Coding coding, int rows) {
    return PanelLayout.of(coding, KernelForm.STANDARD).bytes(rows) + 12L * Factors.stride(rows);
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
  public void close() {
    synchronized (loaded) {
      List.copyOf(loaded).forEach(DevicePanels::close);
    }
    context.close();
  }
}
