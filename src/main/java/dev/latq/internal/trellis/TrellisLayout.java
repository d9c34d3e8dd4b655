package dev.latq.internal.trellis;

import dev.latq.internal.code.Code;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Program;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.PanelLayout;
import dev.latq.internal.product.Panels;
import dev.latq.internal.product.ProductPrograms;
import dev.latq.internal.product.Slots;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The host's side of trellis/layout.cl. */
record TrellisLayout(TrellisCode code, RowFormat format) implements PanelLayout {
  /** All that a program depends on. */
  private record Key(TrellisCode code, int bandRows, KernelForm form, boolean longTotals) {}

  private static final Map<Key, ProductPrograms> PRODUCTS = new ConcurrentHashMap<>();

  private int strips() {
    return Kernel.parts(format.kept(), 64);
  }

  @Override
  public int steps() {
    return 2 * strips();
  }

  @Override
  public int rowWords() {
    return 2 * (code.quarters() / 4) * strips() + code.quarters() % 4 * Kernel.parts(strips(), 2);
  }

  @Override
  public long bytes(int rows) {
    int headWords = strips() * Kernel.parts(code.memory(), 8);
    return PanelLayout.super.bytes(rows)
        + 4L * Panels.ROWS * headWords * Kernel.parts(rows, format.bandRows());
  }

  @Override
  public Slots slots(boolean inShorts) {
    if (inShorts) {
      throw new IllegalStateException("the trellis multiplies bytes only");
    }
    return new Slots(Slots.Order.STRIPS_IN_BYTES, format.kept(), format.groups(), steps(), 0);
  }

  @Override
  public ProductPrograms programs(KernelForm form, boolean inShorts) {
    return PRODUCTS.computeIfAbsent(
        new Key(code, format.bandRows(), form, format.kept() > Code.INT_TOTAL_LENGTH),
        key ->
            ProductPrograms.of(
                form,
                macros() + Program.macro("LEAST_STEPS", 2) + LevelMacros.of(code, form),
                key.longTotals,
                "trellis",
                form.bytePairs() ? "trellis/pairs.cl" : ProductPrograms.PLAIN_RUN,
                form.bytePairs() ? 17 : 8));
  }

  Program arranging() {
    return Program.of("trellis/arrange.cl", macros());
  }

  private String macros() {
    return ProductPrograms.macros(
        false,
        Program.macro("QUARTERS", code.quarters())
            + Program.macro("MEMORY", code.memory())
            + Program.macro("BAND_BITS", Integer.numberOfTrailingZeros(format.bandRows())));
  }

  @Override
  public void load(Stream stream, CodedRows rows, Panels panels, int firstRow) {
    Band band = new Band(code, format.kept(), rows.rows());
    try (Scratch scratch = stream.scratch()) {
      stream.add(
          new ArrangeBand(
              band, TrellisOperations.upload(stream, scratch, band, rows), this, panels, firstRow));
    }
  }
}
