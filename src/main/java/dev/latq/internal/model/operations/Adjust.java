package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.bounded;
import static dev.latq.internal.model.operations.Bounded.capped;
import static dev.latq.internal.model.operations.Bounded.times;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What may follow a product: rows = (rows + bias) * scale, and then cap * tanh(rows / cap) unless
 * the cap is 0. Kernel: entries.cl.
 */
public record Adjust(DeviceTensor rows, @Nullable DeviceTensor bias, float scale, float cap)
    implements Operation {
  public Adjust {
    Rows.require(rows, rows.rows, bias == null ? rows.columns : bias.columns);
  }

  private float factor() {
    return bounded(cap == 0 ? scale : scale / cap);
  }

  @Override
  public void specify(Heap heap) {
    float[] added = bias == null ? new float[rows.columns] : Rows.row(heap, bias, 0);
    for (int token = 0; token < rows.rows; token++) {
      float[] x = Rows.boundedRow(heap, rows, token);
      for (int j = 0; j < x.length; j++) {
        x[j] = capped(times(x[j] + added[j], factor()), cap);
      }
      Rows.putRow(heap, rows, token, x);
    }
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.DECODER, "adjust")
        .overWorkGroups(
            rows.rows * Kernel.parts(rows.columns, Programs.PIECE),
            rows,
            rows.columns,
            bias == null ? rows : bias,
            bias == null ? 0 : 1,
            factor(),
            cap);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("adjust", "the rows", rows));
  }
}
