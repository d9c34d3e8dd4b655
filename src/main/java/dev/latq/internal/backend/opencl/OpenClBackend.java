package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Stages;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jocl.CL;
import org.jocl.cl_context;
import org.jocl.cl_context_properties;
import org.jocl.cl_device_id;

/** One OpenCL device, with the kernels in one form. */
public final class OpenClBackend implements Backend {
  final OpenClDevice device;
  final KernelForm form;
  final cl_context context;
  final Compiler compiler;
  final long bufferLimit;
  final int computeUnits;

  /** Only the wide form shares memory, so that forcing the other also runs a GPU's transfers. */
  final boolean sharesMemory;

  /** The panels that are still open. */
  final Set<DevicePanels> loaded = Collections.synchronizedSet(new HashSet<>());

  private final String name;

  public OpenClBackend(OpenClDevice device, Settings settings) {
    this.device = device;
    form = settings.form();
    name = device.toString();
    computeUnits = (int) Math.max(1, device.computeUnits());
    bufferLimit = Math.min(device.maxBufferBytes(), settings.maxBufferBytes());
    sharesMemory = form.wide() && device.sharesMemory();
    cl_context_properties properties = new cl_context_properties();
    properties.addProperty(CL.CL_CONTEXT_PLATFORM, device.platform);
    cl_device_id[] ids = {device.id};
    context =
        SignalGuard.around(
            () ->
                Calls.create(
                    "creating a context",
                    status -> CL.clCreateContext(properties, 1, ids, null, null, status)));
    compiler = new Compiler(device, context, settings);
    if (!form.wide()) {
      compiler.useVendorDot(VendorDot.choose(this, VendorDot.candidates(device)));
    }
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public long maxBufferBytes() {
    return DeviceBuffer.usable(bufferLimit);
  }

  @Override
  public Stages open() {
    return new OpenClStages(this);
  }

  @Override
  public void close() {
    synchronized (loaded) {
      List.copyOf(loaded).forEach(DevicePanels::close);
    }
    compiler.close();
    Calls.status(() -> CL.clReleaseContext(context));
  }
}
