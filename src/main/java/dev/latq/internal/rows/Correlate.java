package dev.latq.internal.rows;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Scratch;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * For each part of each plane of shorts: the sums of input * input, input * value and value *
 * value.
 *
 * @param sums from {@link #takeSums}
 */
public record Correlate(Planes planes, DeviceTensor input, DeviceTensor values, DeviceTensor sums)
    implements Operation {
  /** Enough to keep a GPU busy. */
  private static int parts(Planes planes) {
    return planes.depth() == 1 ? 64 : 4;
  }

  public static DeviceTensor takeSums(Scratch scratch, Planes planes) {
    return scratch.take(ElementType.LONG, planes.depth() * parts(planes), 3);
  }

  /** The three totals of those. */
  public static long[] totals(ByteBuffer sums) {
    long[] totals = new long[3];
    for (int i = 0; i < sums.remaining() / 8; i++) {
      totals[i % 3] += sums.getLong(8 * i);
    }
    return totals;
  }

  @Override
  public void specify(Heap heap) {
    int parts = parts(planes);
    ByteBuffer from = heap.bytes(input);
    ByteBuffer to = heap.bytes(values);
    ByteBuffer out = heap.bytes(sums);
    int length = planes.stride() / parts;
    Cores.parallel(
        planes.depth() * parts,
        part -> {
          long inputs = 0;
          long both = 0;
          long outputs = 0;
          int plane = part / parts * planes.stride();
          int first = part % parts * length;
          for (int at = first; at < Math.min(first + length, planes.count()); at++) {
            long x = from.getShort(2 * (plane + at));
            long value = to.getShort(2 * (plane + at));
            inputs += x * x;
            both += x * value;
            outputs += value * value;
          }
          out.putLong(24 * part, inputs).putLong(24 * part + 8, both);
          out.putLong(24 * part + 16, outputs);
        });
  }

  @Override
  public void launch(Launcher launcher) {
    RowKernels.encoder(launcher, "correlate")
        .overWorkGroups(sums.rows, input, values, planes.shape(), parts(planes), sums);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("correlate", "sums", sums));
  }
}
