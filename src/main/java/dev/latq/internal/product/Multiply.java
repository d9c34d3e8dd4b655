package dev.latq.internal.product;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.rows.Factor;
import dev.latq.internal.rows.Factors;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/**
 * Multiplies up to three sets of panels of one format by their lines of an operand. Each dot
 * product is exact. Kernel: products/product.cl.
 */
public record Multiply(List<Share> shares, Operand operand) implements Operation {
  /**
   * One set of panels.
   *
   * @param matrix which of the operand's it belongs to
   * @param out per vector, the products with the rows from {@code firstRow} on
   */
  record Share(Panels panels, int matrix, int firstRow, DeviceTensor out) {
    int endRow() {
      return firstRow + out.columns;
    }

    long weights() {
      return (long) out.columns * panels.rowFormat().columns();
    }
  }

  private boolean inShorts() {
    return operand.slots().get(shares.get(0).matrix).inShorts();
  }

  @Override
  public void specify(Heap heap) {
    for (Share share : shares) {
      share
          .panels
          .onHeap(heap)
          .multiply(operand.onHeap(heap, share.matrix), operand.vectors(), toFloats(heap, share));
    }
  }

  @Override
  public void runFast(Heap heap) {
    for (Share share : shares) {
      share
          .panels
          .onHeap(heap)
          .multiplyFast(
              heap,
              operand.onHeap(heap, share.matrix),
              operand.vectors(),
              inShorts(),
              toFloats(heap, share));
    }
  }

  private HeapPanels.Dots toFloats(Heap heap, Share share) {
    ByteBuffer ofLines = heap.bytes(operand.factors());
    Factor[] vectors = new Factor[operand.vectors()];
    Arrays.setAll(
        vectors,
        v ->
            Factor.read(
                ofLines, Factors.stride(operand.lines()), share.matrix * vectors.length + v));
    ByteBuffer ofRows = heap.bytes(share.panels.factors());
    ByteBuffer out = heap.bytes(share.out);
    int stride = Factors.stride(share.panels.rows());
    int columns = share.panels.rowFormat().columns();
    int first = share.firstRow;
    int end = share.endRow();
    int pitch = share.out.pitch;
    return (row, vector, dot) -> {
      if (row >= first && row < end) {
        out.putFloat(
            4 * (vector * pitch + row - first),
            Factor.read(ofRows, stride, row).product(vectors[vector], dot, columns));
      }
    };
  }

  @Override
  public void launch(Launcher launcher) {
    KernelForm form = launcher.form();
    Panels first = shares.get(0).panels;
    PanelLayout layout = first.layout();
    ProductPrograms programs = layout.programs(form, inShorts());
    int vectors = operand.vectors();
    // With spans of 8, the register tile of gemm is no larger than that of few.
    boolean few = vectors <= (form.span() == 8 ? 1 : ProductPrograms.FEW);
    Kernel kernel =
        vectors == 1
            ? launcher.kernel(programs.gemv(), "gemv")
            : few
                ? launcher.kernel(programs.few(), "few")
                : launcher.kernel(programs.gemm(), "gemm");
    int crew = form.crew(kernel.workGroupSize());
    int groupRows = crew * kernel.lanes();
    int groupVectors = vectors;
    if (!few) {
      ProductPrograms.Tile tile = ProductPrograms.Tile.of(form);
      int runs =
          Kernel.parts(vectors, kernel.workGroupSize() / crew * tile.rounds() * tile.vectors());
      groupVectors = Kernel.parts(Kernel.parts(vectors, runs), tile.vectors()) * tile.vectors();
      groupRows *= tile.rows();
    }
    int[] starts = new int[Operand.MOST_MATRICES + 1];
    Object[] pointers = new Object[Operand.MOST_MATRICES];
    for (int i = 0; i < Operand.MOST_MATRICES; i++) {
      Share share = Operand.place(shares, i);
      int rows = i < shares.size() ? share.endRow() - (share.firstRow & -Panels.ROWS) : 0;
      starts[i + 1] =
          starts[i] + Kernel.parts(rows, groupRows) * Kernel.parts(vectors, groupVectors);
      pointers[i] = new Object[] {share.panels.words(), share.panels.factors(), share.out.base()};
    }
    kernel.overWorkGroups(
        starts[Operand.MOST_MATRICES],
        pointers,
        starts,
        Operand.entries(shares, share -> share.panels.rows()),
        Operand.entries(shares, Share::firstRow),
        Operand.entries(shares, Share::endRow),
        Operand.entries(shares, share -> share.out.offset),
        Operand.entries(shares, share -> share.out.pitch),
        Operand.entries(shares, share -> share.matrix * vectors),
        new int[] {first.rowFormat().columns(), layout.steps(), layout.rowWords(), vectors},
        operand.values(),
        operand.pitch(form),
        operand.factors(),
        operand.lines(),
        groupVectors);
  }

  @Override
  public List<Result> results() {
    return shares.stream().map(share -> new Result("multiply", "products", share.out)).toList();
  }
}
