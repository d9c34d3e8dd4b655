package dev.latq.internal.backend.driver;

import org.jocl.CL;
import org.jocl.cl_context;
import org.jocl.cl_context_properties;
import org.jocl.cl_device_id;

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

  public Context(OpenClDevice device, Settings settings) {
    this.device = device;
    form = settings.form();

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
    Calls.status(() -> CL.clReleaseContext(id));
  }
}
