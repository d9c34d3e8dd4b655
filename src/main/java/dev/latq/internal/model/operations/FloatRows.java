package dev.latq.internal.model.operations;

import static dev.latq.internal.device.ElementType.INT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.List;

/**
 * Writes those of the numbered rows that the panels hold, and leaves the others. Kernel:
 * float_matrix.cl.
 *
 * @param numbers one row of ints
 * @param last whether no other panels follow, so that the output is then complete
 */
public record FloatRows(FloatPanels panels, DeviceTensor numbers, DeviceTensor output, boolean last)
    implements Operation {
  public FloatRows {
    numbers.require(INT, 1, output.rows);
    Rows.require(output, numbers.columns, panels.columns());
  }

  @Override
  public void specify(Heap heap) {
    ByteBuffer words = heap.bytes(panels.words());
    FloatBuffer out = heap.bytes(output).asFloatBuffer();
    for (int i = 0; i < output.rows; i++) {
      int row = heap.bytes(numbers).getInt(Integer.BYTES * i) - panels.firstRow();
      for (int column = 0; row >= 0 && row < panels.rows() && column < output.columns; column++) {
        out.put(i * output.pitch + column, panels.get(words, row, column));
      }
    }
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.floatMatrix(panels.type()), "floatRows")
        .overWorkGroups(
            output.rows,
            panels.words(),
            panels.firstRow(),
            panels.rows(),
            panels.columns(),
            numbers,
            output);
  }

  @Override
  public List<Result> results() {
    return last ? List.of(new Result("floatRows", "the rows", output)) : List.of();
  }
}
