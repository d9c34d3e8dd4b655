package dev.latq.internal.model.operations;

import static dev.latq.internal.device.ElementType.INT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.util.List;

/** Copies one dense tensor of ints to another. Kernel: entries.cl. */
public record Copy(DeviceTensor from, DeviceTensor to) implements Operation {
  public Copy {
    for (DeviceTensor tensor : List.of(from, to)) {
      tensor.require(INT, from.rows, from.columns);
      tensor.requireDense();
    }
  }

  @Override
  public void specify(Heap heap) {
    heap.bytes(to).put(0, heap.bytes(from), 0, from.spanBytes());
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.DECODER, "copy")
        .overWorkGroups(Kernel.parts(from.span(), Programs.PIECE), from, from.span(), to);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("copy", "the copy", to));
  }
}
