package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.reciprocal;
import static dev.latq.internal.model.operations.Bounded.times;
import static dev.latq.internal.model.operations.Bounded.timesInRange;
import static dev.latq.internal.model.operations.Bounded.twoToThe;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.model.config.Activation;
import java.util.List;

/** gates = activation(gates) * ups. Kernel: entries.cl. */
public record Gate(DeviceTensor gates, DeviceTensor ups, Activation activation)
    implements Feed.Step {
  public Gate {
    Rows.require(gates, ups.rows, ups.columns);
    Rows.require(ups, gates.rows, gates.columns);
  }

  /** Both activations are x * sigmoid(x * (linear + cubic * x^2) * ln 2). */
  private float linear() {
    return activation == Activation.SILU ? Bounded.LOG2_E : 2.3022082f;
  }

  private float cubic() {
    return activation == Activation.SILU ? 0 : 0.10294324f;
  }

  @Override
  public void specify(Heap heap) {
    Cores.parallel(
        gates.rows,
        token -> {
          float[] row = Rows.boundedRow(heap, gates, token);
          float[] up = Rows.boundedRow(heap, ups, token);
          for (int j = 0; j < row.length; j++) {
            float x = row[j];
            float slope = times(times(x, x), cubic()) + linear();
            float e = twoToThe(-timesInRange(Math.abs(x), slope));
            float sigmoid = timesInRange(x < 0 ? e : 1, reciprocal(1 + e));
            row[j] = times(times(x, sigmoid), up[j]);
          }
          Rows.putRow(heap, gates, token, row);
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.DECODER, "gate")
        .overWorkGroups(
            Kernel.parts(gates.span(), Programs.PIECE),
            gates,
            ups,
            gates.span(),
            linear(),
            cubic());
  }

  @Override
  public DeviceTensor output() {
    return gates;
  }

  @Override
  public Object[] feedArguments() {
    return new Object[] {
      ups, ups, ups, ups, new float[] {linear(), cubic()}, new int[] {1, 0, 0, gates.rows}
    };
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("gate", "the gated values", gates));
  }
}
