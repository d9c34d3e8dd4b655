package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.SumStages;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;

/** Launches the sums of encode_rows.cl, and scan.cl. */
final class SumKernels implements SumStages {
  static final Program SCAN = new Program("scan", "", false);

  private final Queue queue;
  private final Scratch scratch;

  SumKernels(OpenClSession session) {
    queue = session.queue;
    scratch = session.scratch;
  }

  @Override
  public void centre(FloatRows shape, In floats, Out statistics) {
    DeviceBuffer out = scratch.out(statistics, 16 * shape.rows());
    queue
        .kernel(RowKernels.ENCODE, "centre")
        .overTeams(shape.rows(), scratch.in(floats), shape, out);
  }

  @Override
  public void sumColumns(FloatRows shape, In floats, In statistics, Out squares, Out changes) {
    Queue.Kernel kernel = queue.kernel(RowKernels.ENCODE, "sumColumns");
    int vectors = kernel.lanes > 1 ? 8 : 1;
    kernel.overLanes(
        (shape.columns() + vectors - 1) / vectors,
        scratch.in(floats),
        shape,
        shape.rows(),
        scratch.in(statistics),
        scratch.out(squares, 8 * shape.columns()),
        scratch.out(changes, 4 * shape.columns()));
  }

  @Override
  public void correlate(Planes planes, In input, In values, Out sums) {
    int strips = planes.depth() * SumStages.strips(planes);
    queue
        .kernel(RowKernels.ENCODE, "correlate")
        .overTeams(
            strips,
            scratch.in(input),
            scratch.in(values),
            planes,
            SumStages.strips(planes),
            scratch.out(sums, 24 * strips));
  }

  @Override
  public void scan(int strips, In words, Out sums) {
    queue.kernel(SCAN, "scan").overTeams(strips, scratch.in(words), scratch.out(sums, 8 * strips));
  }
}
