package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.DeviceException;
import org.jocl.CL;
import org.jocl.cl_context;
import org.jocl.cl_context_properties;
import org.jocl.cl_device_id;
import org.jspecify.annotations.Nullable;

/** What all threads that use one device share: its OpenCL context, its programs and its limits. */
public final class Context {
  final OpenClDevice device;
  public final KernelForm form;
  final cl_context id;
  public final Compiler compiler;
  public final long bufferLimit;
  public final int computeUnits;

  /** Only the wide form shares memory, so that forcing the other also runs a GPU's transfers. */
  final boolean sharesMemory;

  final @Nullable Meter meter;

  /** How many bytes of the device's own memory may hold input between two passes over it. */
  public final long spareBytes;

  public Context(OpenClDevice device, Settings settings) {
    String obstacle = device.obstacle();
    if (obstacle != null) {
      throw new DeviceException(obstacle);
    }
    this.device = device;
    form = settings.form();
    meter = settings.meter();
    spareBytes = form.wide() ? 0 : device.memoryBytes() / 4;
    computeUnits = (int) Math.max(1, device.computeUnits());
    bufferLimit = Math.min(device.maxBufferBytes(), settings.maxBufferBytes());
    sharesMemory = form.wide() && device.sharesMemory();
    cl_context_properties properties = new cl_context_properties();
    properties.addProperty(CL.CL_CONTEXT_PLATFORM, device.platform);
    cl_device_id[] ids = {device.id};
    id =
        SignalGuard.around(
            () ->
                Calls.create(
                    "creating a context",
                    status -> CL.clCreateContext(properties, 1, ids, null, null, status)));
    compiler = new Compiler(device, id, settings);
  }

  public void close() {
    compiler.close();
    // JOCL keeps all contexts in one map with no lock, so this takes the lock that creation holds.
    SignalGuard.around(() -> Calls.status(() -> CL.clReleaseContext(id)));
  }
}
