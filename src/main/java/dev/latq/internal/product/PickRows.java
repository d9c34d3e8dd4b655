package dev.latq.internal.product;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.rows.Factor;
import dev.latq.internal.rows.Factors;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.List;

/**
 * Gives the decoded integers and the factors of rows by their numbers, from whichever panels have
 * them. Kernels: each layout's pick_rows.cl.
 *
 * @param values shorts in {@link Planes#flat}
 */
record PickRows(
    List<Source> sources, DeviceTensor numbers, DeviceTensor values, DeviceTensor picked)
    implements Operation {
  /** Panels whose row {@code number + shift} has that number, with the factors to pick. */
  record Source(Panels panels, int shift, DeviceTensor factors) {}

  @Override
  public void specify(Heap heap) {
    ByteBuffer wanted = heap.bytes(numbers);
    ShortBuffer out = heap.bytes(values).asShortBuffer();
    ByteBuffer factorsOut = heap.bytes(picked);
    for (Source source : sources) {
      HeapPanels panels = source.panels.onHeap(heap);
      ByteBuffer factors = heap.bytes(source.factors);
      int kept = panels.rowFormat().kept();
      Cores.parallel(
          numbers.columns,
          i -> {
            int row = wanted.getInt(4 * i) + source.shift;
            if (row >= 0 && row < panels.rows()) {
              short[][] decoded = new short[1][kept];
              panels.decode(row, 1, decoded);
              out.put(i * kept, decoded[0]);
              Factor.read(factors, Factors.stride(panels.rows()), row)
                  .write(factorsOut, Factors.stride(numbers.columns), i);
            }
          });
    }
  }

  @Override
  public void launch(Launcher launcher) {
    for (Source source : sources) {
      Panels panels = source.panels;
      RowFormat format = panels.rowFormat();
      PanelLayout layout = panels.layout();
      launcher
          .kernel(
              layout.programs(launcher.form(), !format.code().fitsBytes()).pickRows(), "pickRows")
          .overWorkGroups(
              numbers.columns,
              panels.words(),
              source.factors,
              panels.rows(),
              layout.steps(),
              layout.rowWords(),
              format.kept(),
              format.groups(),
              numbers.base(),
              numbers.offset,
              source.shift,
              values,
              picked);
    }
  }

  @Override
  public List<Result> results() {
    return List.of(
        new Result("pickRows", "values", values),
        new Result("pickRows", "factors", picked.columns(0, numbers.columns)));
  }
}
