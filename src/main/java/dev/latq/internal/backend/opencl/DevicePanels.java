package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.matrix.Coding;

/** Rows on an OpenCL device, and their factors. */
public final class DevicePanels implements Panels {
  final PanelLayout layout;
  final DeviceBuffer words;
  final DeviceBuffer factors;
  private final OpenClBackend backend;
  private final Coding coding;
  private final int rows;

  DevicePanels(OpenClBackend backend, Coding coding, int rows) {
    this.backend = backend;
    this.coding = coding;
    this.rows = rows;
    layout = PanelLayout.of(coding, backend.context.form);
    words = new DeviceBuffer(backend.context, Math.toIntExact(layout.bytes(rows)));
    try {
      factors = new DeviceBuffer(backend.context, Factors.bytes(rows));
    } catch (RuntimeException e) {
      words.release();
      throw e;
    }
    backend.loaded.add(this);
  }

  @Override
  public Coding coding() {
    return coding;
  }

  @Override
  public int rows() {
    return rows;
  }

  @Override
  public long bytes() {
    return (long) words.bytes + factors.bytes;
  }

  /** The matrix and its engine may both get here, and at the same time. */
  @Override
  public void close() {
    synchronized (backend.loaded) {
      if (backend.loaded.remove(this)) {
        words.release();
        factors.release();
      }
    }
  }
}
