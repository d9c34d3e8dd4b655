package dev.latq.internal.rows;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * Adds up each row of {@link #WORDS} ints in 32 bits, into longs. It measures the memory's speed.
 */
public record Scan(DeviceTensor words, DeviceTensor sums) implements Operation {
  public static final int WORDS = 1 << 16;
  private static final Program PROGRAM =
      Program.of("rows/scan.cl", Program.macro("SCAN_WORDS", WORDS));

  @Override
  public void specify(Heap heap) {
    ByteBuffer in = heap.bytes(words);
    ByteBuffer out = heap.bytes(sums);
    Cores.parallel(
        words.rows,
        row -> {
          int sum = 0;
          for (int j = 0; j < WORDS; j++) {
            sum += in.getInt(4 * (row * WORDS + j));
          }
          out.putLong(8 * row, sum);
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launcher.kernel(PROGRAM, "scan").overWorkGroups(words.rows, words, sums);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("scan", "sums", sums));
  }
}
