package dev.latq.internal.trellis;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import java.nio.ShortBuffer;
import java.util.List;

/** Gives the rows of a band from {@code first} on, as {@link Band#width} shorts each. */
record DecodeBand(Band band, DeviceTensor packed, int first, DeviceTensor values)
    implements Operation {
  private static final int ROWS_PER_TASK = 64;
  private static final Program PROGRAM = Program.of("trellis/decode.cl");

  @Override
  public void specify(Heap heap) {
    int count = values.rows;
    TrellisDecode decode = new TrellisDecode(band.code());
    byte[] bytes = TrellisDecode.withSlack(band, heap.bytes(packed));
    ShortBuffer out = heap.bytes(values).asShortBuffer();
    Cores.parallel(
        (count + ROWS_PER_TASK - 1) / ROWS_PER_TASK,
        task -> {
          int top = task * ROWS_PER_TASK;
          short[][] rows = new short[Math.min(ROWS_PER_TASK, count - top)][band.width()];
          decode.rows(band, bytes, first + top, rows.length, rows);
          for (int i = 0; i < rows.length; i++) {
            out.put((top + i) * band.width(), rows[i]);
          }
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(PROGRAM, "decodeBand")
        .overLanes(
            band.width() * Kernel.parts(values.rows, ROWS_PER_TASK),
            band.shape(),
            band.code().memory(),
            TrellisOperations.table(launcher, band.code()),
            packed,
            first,
            values.rows,
            values);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("trellis decode", "values", values));
  }
}
