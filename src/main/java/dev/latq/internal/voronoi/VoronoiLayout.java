package dev.latq.internal.voronoi;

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
import java.math.BigInteger;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The host's side of voronoi/compact.cl and, for every other code, voronoi/plain.cl. */
record VoronoiLayout(VoronoiCode code, RowFormat format, boolean compact) implements PanelLayout {
  /** All that a program depends on. The plain layout's depend on no code. */
  private record Key(
      @Nullable VoronoiCode code, KernelForm form, boolean inShorts, boolean longTotals) {}

  private static final Map<Key, ProductPrograms> PRODUCTS = new ConcurrentHashMap<>();
  private static final Map<VoronoiCode, Program> ARRANGING = new ConcurrentHashMap<>();
  private static final Program ARRANGING_PLAIN =
      Program.of("voronoi/plain_arrange.cl", ProductPrograms.macros(true, ""));

  /** Any other centre lets a second coordinate escape, or overflows the kernel's shorts. */
  static VoronoiLayout of(VoronoiCode code, RowFormat format) {
    boolean compact =
        CompactRows.holds(code)
            && code.centre().stream()
                .allMatch(z -> -z * code.magnitude(15) < Short.MAX_VALUE - 128);
    return new VoronoiLayout(code, format, compact);
  }

  @Override
  public int steps() {
    return compact ? Kernel.parts(format.groups(), 2) : Kernel.parts(format.kept(), 32);
  }

  @Override
  public int rowWords() {
    int steps = steps();
    return compact
        ? steps * fieldBits() + Kernel.parts(steps, 2) + Kernel.parts(steps, indexSteps())
        : 16 * steps;
  }

  private int fieldBits() {
    return 32 - Integer.numberOfLeadingZeros(code.q() - 1);
  }

  private int indexSteps() {
    return 16 / code.indexBits();
  }

  /** How many steps one lane arranges in the compact layout. */
  int arrangedSteps() {
    return 2 * indexSteps();
  }

  @Override
  public Slots slots(boolean inShorts) {
    Slots.Order order =
        !compact
            ? Slots.Order.ROW_ORDER
            : inShorts ? Slots.Order.GROUPS_IN_SHORTS : Slots.Order.GROUPS_IN_BYTES;
    return new Slots(order, format.kept(), format.groups(), steps(), 1 << fieldBits());
  }

  @Override
  public ProductPrograms programs(KernelForm form, boolean inShorts) {
    boolean longTotals = inShorts || format.kept() > Code.INT_TOTAL_LENGTH;
    return PRODUCTS.computeIfAbsent(
        new Key(compact ? code : null, form, inShorts, longTotals), this::products);
  }

  private ProductPrograms products(Key key) {
    boolean ownSteps = compact && key.form.span() == 8 && !code.shifted();
    // With VNNI, a tile of plain weights is faster.
    boolean paired = ownSteps && !key.inShorts && key.form.bytePairs();
    String step =
        !ownSteps || IntStream.range(0, 16).anyMatch(i -> code.multiplier(i) >= 64)
            ? "unpacked"
            : key.inShorts ? "shorts" : "pairs";
    String macros =
        (compact ? compactMacros() : "")
            + Program.fileMacro("LAYOUT_FILE", compact ? "voronoi/compact.cl" : "voronoi/plain.cl")
            + Program.fileMacro("STEP_FILE", "voronoi/" + step + ".cl")
            + Program.fileMacro("UNPACK_FILE", paired ? "voronoi/pairs.cl" : "voronoi/unpacked.cl")
            + Program.macro("LEAST_STEPS", 1)
            + Program.macro("SLOT_ORDER", slots(key.inShorts).order())
            + Program.macro("UNROLLED_STEPS", step.equals("pairs") ? 8 : key.form.wide() ? 4 : 2);
    return ProductPrograms.of(
        key.form,
        ProductPrograms.macros(key.inShorts, macros),
        key.longTotals,
        "voronoi",
        paired ? "voronoi/pairs.cl" : ProductPrograms.PLAIN_RUN,
        key.inShorts ? 16 : paired ? 9 : 8);
  }

  Program arranging() {
    return compact
        ? ARRANGING.computeIfAbsent(
            code,
            key ->
                Program.of(
                    "voronoi/compact_arrange.cl",
                    ProductPrograms.macros(true, compactMacros()),
                    VoronoiPrograms.macros(code, false),
                    wordMacros()))
        : ARRANGING_PLAIN;
  }

  /** Digits that are runs of bits may be cut into words anywhere, and eight are whole bytes. */
  private String wordMacros() {
    int q = code.q();
    Radix radix = Integer.bitCount(q) == 1 ? new Radix(q, 8, 8 * fieldBits()) : Radix.of(q);
    int low = radix.wordBits() <= 32 ? radix.wordDigits() : Kernel.parts(radix.wordDigits(), 2);
    return Program.macro("WORD_DIGITS", radix.wordDigits())
        + Program.macro("WORD_BITS", radix.wordBits())
        + Program.macro("LOW_DIGITS", low)
        + Program.macro("LOW_POWER", BigInteger.valueOf(q).pow(low) + "UL");
  }

  private String compactMacros() {
    return Program.macro("FIELD_BITS", fieldBits())
        + Program.macro("INDEX_BITS", code.indexBits())
        + Program.macro("INDEX_STEPS", indexSteps())
        + Program.macro("MULTIPLIERS", Program.array(16, code::multiplier))
        + Program.macro("SHIFTED", code.shifted())
        + Program.macro("CENTRE", Program.array(8, i -> code.shifted() ? code.centre().get(i) : 0));
  }

  @Override
  public void load(Stream stream, CodedRows rows, Panels panels, int firstRow) {
    try (Scratch scratch = stream.scratch()) {
      VoronoiOperations.Decoding decoding =
          new VoronoiOperations(code).decoding(stream, scratch, format, rows, 0, rows.rows());
      stream.add(new ArrangeRows(decoding, this, panels, firstRow));
    }
  }
}
