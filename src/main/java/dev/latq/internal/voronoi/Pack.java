package dev.latq.internal.voronoi;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.util.List;

/** Takes planes of digits to rows of bytes, group after group. */
record Pack(Planes planes, Radix radix, DeviceTensor digits, DeviceTensor packed)
    implements Operation {
  @Override
  public void specify(Heap heap) {
    int rowBytes = packed.columns;
    ByteBuffer from = heap.bytes(digits);
    ByteBuffer to = heap.bytes(packed);
    int stride = planes.stride();
    Cores.parallel(
        planes.rows(),
        row -> {
          byte[] ordered = new byte[planes.groups() * planes.depth()];
          byte[] plane = new byte[planes.groups()];
          for (int c = 0; c < planes.depth(); c++) {
            from.get(c * stride + row * plane.length, plane);
            for (int group = 0; group < plane.length; group++) {
              ordered[group * planes.depth() + c] = plane[group];
            }
          }
          byte[] bytes = new byte[rowBytes];
          radix.pack(ordered, bytes);
          to.put(row * rowBytes, bytes);
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launch(launcher, "pack", planes, radix, digits, packed);
  }

  /** Packing and unpacking take the same arguments. */
  static void launch(
      Launcher launcher,
      String name,
      Planes planes,
      Radix radix,
      DeviceTensor from,
      DeviceTensor to) {
    int q = radix.q();
    if (Integer.bitCount(q) == 1 && planes.depth() % 8 == 0) {
      launcher
          .kernel(VoronoiPrograms.PACK, name + "Bits")
          .overLanes(planes.count(), from, planes.shape(), Integer.numberOfTrailingZeros(q), to);
      return;
    }
    // 2^64 / q, rounded up, divides any word of 56 bits exactly by a q of 8.
    long magic = Long.divideUnsigned(-1L, q) + 1;
    int digits = planes.groups() * planes.depth();
    int runs = Kernel.parts(digits, 8 * radix.wordDigits());
    launcher
        .kernel(VoronoiPrograms.PACK, name)
        .overWorkItems(
            planes.rows() * runs,
            from,
            planes.shape(),
            q,
            radix.wordDigits(),
            radix.wordBits(),
            magic,
            radix.bytes(digits),
            to);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("pack", "packed digits", packed));
  }
}
