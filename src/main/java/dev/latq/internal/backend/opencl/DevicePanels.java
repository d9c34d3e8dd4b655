package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.matrix.RowFormat;
import java.util.ArrayList;
import java.util.List;

/** Rows on an OpenCL device, their factors, and the gains of their columns. */
public final class DevicePanels implements Panels {
  final PanelLayout layout;
  final DeviceBuffer words;
  final DeviceBuffer factors;
  final DeviceBuffer gains;
  private final List<DeviceBuffer> buffers = new ArrayList<>(3);
  private final OpenClBackend backend;
  private final RowFormat rowFormat;
  private final int rows;

  DevicePanels(OpenClSession session, RowFormat rowFormat, int rows, int[] columnGains) {
    backend = session.backend;
    this.rowFormat = rowFormat;
    this.rows = rows;
    layout = backend.layout(rowFormat);
    try {
      words = hold(DeviceBuffer.resident(backend.context, Math.toIntExact(layout.bytes(rows))));
      factors = hold(DeviceBuffer.resident(backend.context, Factors.bytes(rows)));
      gains =
          hold(
              session.queue.constant(
                  4 * columnGains.length, into -> into.asIntBuffer().put(columnGains)));
    } catch (RuntimeException e) {
      close();
      throw e;
    }
  }

  private DeviceBuffer hold(DeviceBuffer buffer) {
    buffers.add(backend.hold(buffer));
    return buffer;
  }

  @Override
  public RowFormat rowFormat() {
    return rowFormat;
  }

  @Override
  public int rows() {
    return rows;
  }

  @Override
  public long bytes() {
    return (long) words.bytes + factors.bytes;
  }

  @Override
  public void close() {
    buffers.forEach(backend::release);
  }
}
