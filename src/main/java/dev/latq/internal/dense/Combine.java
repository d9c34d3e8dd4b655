package dev.latq.internal.dense;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.List;

/**
 * out = a * x + b * y, entry by entry. Kernel: dense.cl.
 *
 * @param x rows
 * @param out may be x or y
 */
public record Combine(float a, Lines x, float b, DeviceTensor y, DeviceTensor out)
    implements Operation {
  public Combine {
    a = Lines.inRange(a);
    b = Lines.inRange(b);
    y.require(FLOAT, x.count(), x.depth());
    out.require(FLOAT, x.count(), x.depth());
    if (x.areColumns()) {
      throw new IllegalArgumentException("only rows can be combined");
    }
  }

  public static Combine copy(DeviceTensor from, DeviceTensor to) {
    return new Combine(1, Lines.rowsOf(from), 0, from, to);
  }

  @Override
  public void specify(Heap heap) {
    ByteBuffer first = heap.bytes(x.tensor());
    ByteBuffer second = heap.bytes(y);
    FloatBuffer result = heap.bytes(out).asFloatBuffer();
    Lines others = Lines.rowsOf(y);
    for (int row = 0; row < out.rows; row++) {
      for (int j = 0; j < out.columns; j++) {
        float scaled = Lines.inRange(others.get(second, row, j) * b);
        result.put(row * out.pitch + j, Lines.inRange(Math.fma(x.get(first, row, j), a, scaled)));
      }
    }
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(DenseProduct.PROGRAM, "combine")
        .overWorkGroups(
            out.rows * Kernel.parts(out.columns, DenseProduct.PIECE),
            a,
            x.tensor().asView(),
            x.type().id,
            b,
            y.asView(),
            out.columns,
            out.asView());
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("combine", "the sums", out));
  }
}
