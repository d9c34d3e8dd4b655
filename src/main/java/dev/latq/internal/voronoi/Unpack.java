package dev.latq.internal.voronoi;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.product.Panels;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.util.List;

/** The reverse of {@link Pack}. */
record Unpack(Planes planes, Radix radix, DeviceTensor packed, DeviceTensor digits)
    implements Operation {
  private static final class RowBytes {
    byte[] packed = {};
    byte[] digits = {};
  }

  @Override
  public void specify(Heap heap) {
    int rowBytes = packed.columns;
    ByteBuffer from = heap.bytes(packed);
    ByteBuffer to = heap.bytes(digits);
    int stride = planes.stride();
    Cores.parallel(
        planes.rows(),
        row -> {
          byte[] bytes = new byte[rowBytes];
          from.get(row * rowBytes, bytes);
          byte[] ordered = new byte[planes.groups() * planes.depth()];
          radix.unpack(bytes, ordered);
          for (int group = 0, i = 0; group < planes.groups(); group++) {
            for (int c = 0; c < planes.depth(); c++) {
              to.put(c * stride + row * planes.groups() + group, ordered[i++]);
            }
          }
        });
  }

  /** With no garbage, which would grow the heap by many times the matrix. */
  @Override
  public void runFast(Heap heap) {
    int length = planes.groups() * planes.depth();
    int rowBytes = packed.columns;
    ByteBuffer from = heap.bytes(packed);
    byte[] to = heap.bytes(digits).array();
    int stride = planes.stride();
    heap.spares(RowBytes.class, RowBytes::new)
        .parallel(
            (planes.rows() + Panels.ROWS - 1) / Panels.ROWS,
            (worker, panel) -> {
              worker.packed = worker.packed.length < rowBytes ? new byte[rowBytes] : worker.packed;
              worker.digits = worker.digits.length < length ? new byte[length] : worker.digits;
              for (int row = panel * Panels.ROWS;
                  row < Math.min(planes.rows(), (panel + 1) * Panels.ROWS);
                  row++) {
                from.get(row * rowBytes, worker.packed, 0, rowBytes);
                radix.unpack(worker.packed, rowBytes, worker.digits, length);
                for (int c = 0; c < planes.depth(); c++) {
                  for (int group = 0; group < planes.groups(); group++) {
                    to[c * stride + row * planes.groups() + group] =
                        worker.digits[group * planes.depth() + c];
                  }
                }
              }
            });
  }

  @Override
  public void launch(Launcher launcher) {
    Pack.launch(launcher, "unpack", planes, radix, packed, digits);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("unpack", "digits", digits));
  }
}
