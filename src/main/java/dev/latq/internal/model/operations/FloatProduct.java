package dev.latq.internal.model.operations;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.List;

/**
 * Multiplies vectors of bounded floats by rows that were kept as floats, and writes those rows'
 * columns of the output. Kernel: float_matrix.cl.
 */
public record FloatProduct(FloatPanels panels, DeviceTensor input, DeviceTensor output)
    implements Operation {
  /** The vectors that share a weight once it is loaded. */
  static final int VECTORS = 4;

  public FloatProduct {
    Rows.require(input, output.rows, panels.columns());
    Rows.require(output, input.rows, Math.max(output.columns, panels.firstRow() + panels.rows()));
  }

  private DeviceTensor written() {
    return output.columns(panels.firstRow(), panels.rows());
  }

  @Override
  public void specify(Heap heap) {
    ByteBuffer words = heap.bytes(panels.words());
    FloatBuffer x = heap.bytes(input).asFloatBuffer();
    FloatBuffer out = heap.bytes(written()).asFloatBuffer();
    Cores.parallel(
        panels.words().rows,
        panel -> {
          int first = panel * FloatPanels.PANEL;
          float[] weights = new float[FloatPanels.PANEL];
          float[][] sums = new float[input.rows][FloatPanels.PANEL];
          for (int column = 0; column < input.columns; column++) {
            for (int r = 0; r < weights.length; r++) {
              weights[r] = panels.get(words, first + r, column);
            }
            for (int v = 0; v < input.rows; v++) {
              float factor = x.get(v * input.pitch + column);
              float[] ofVector = sums[v];
              for (int r = 0; r < weights.length; r++) {
                ofVector[r] += Bounded.timesInRange(weights[r], factor);
              }
            }
          }
          for (int v = 0; v < input.rows; v++) {
            out.put(
                v * output.pitch + first,
                sums[v],
                0,
                Math.min(weights.length, panels.rows() - first));
          }
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.floatMatrix(panels.type()), "floatProduct")
        .overWorkGroups(
            panels.words().rows * Kernel.parts(input.rows, VECTORS),
            panels.words(),
            panels.rows(),
            panels.columns(),
            input,
            input.rows,
            written().asView());
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("floatProduct", "the products", written()));
  }
}
