package dev.latq.internal.product;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.rows.Factors;

/** How a code's rows of one length lie in panels. Kernels: products/panels.cl. */
public interface PanelLayout {
  /** How many steps of 32 weights a row has. */
  int steps();

  int rowWords();

  /** Of the words of so many rows, on OpenCL. */
  default long bytes(int rows) {
    return 4L * Factors.stride(rows) * rowWords();
  }

  /** Where it wants a vector's values. Bytes are asked for only if its own values fit them. */
  Slots slots(boolean inShorts);

  ProductPrograms programs(KernelForm form, boolean inShorts);

  /** Queues the work that puts whole bands into panels, from the given row on. */
  void load(Stream stream, CodedRows rows, Panels panels, int firstRow);
}
