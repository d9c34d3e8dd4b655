package dev.latq.internal.product;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import dev.latq.internal.rows.Elements;
import dev.latq.internal.rows.Planes;
import dev.latq.internal.rows.RowKernels;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.List;

/** Makes decoded vectors, cut to {@code kept}, the operand of one matrix. */
public record Gather(Planes planes, DeviceTensor values, int kept, Operand operand)
    implements Operation {
  private static final Program PROGRAM = Program.of("products/gather.cl", Slots.MACROS);

  @Override
  public void specify(Heap heap) {
    int length = operand.slots().get(0).kept();
    ByteBuffer in = heap.bytes(values);
    ShortBuffer out = operand.onHeap(heap, 0);
    Cores.parallel(
        planes.rows(),
        row -> out.put(row * length, Elements.positions(in, planes, row, kept, length)));
  }

  @Override
  public void launch(Launcher launcher) {
    Slots all = operand.slots().get(0);
    Slots common =
        new Slots(all.order(), Math.min(kept, all.kept()), all.groups(), all.steps(), all.bias());
    int workGroups = launcher.workGroupsFor(planes.rows());
    launcher
        .kernel(PROGRAM, "gather")
        .overWorkGroups(
            workGroups,
            values,
            planes.shape(),
            RowKernels.work(launcher, workGroups, common.kept()),
            common.shape(),
            common.bias(),
            operand.values(),
            operand.pitch(launcher.form()));
  }

  @Override
  public List<Result> results() {
    return List.of();
  }
}
