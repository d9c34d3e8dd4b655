package dev.latq.internal.trellis;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Program;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.family.Blocks;
import dev.latq.internal.family.CodeOperations;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.PanelLayout;
import dev.latq.internal.rows.Correlate;
import dev.latq.internal.rows.FeedForward;
import dev.latq.internal.rows.FeedbackWeights;
import dev.latq.internal.rows.GroupView;
import dev.latq.internal.rows.Planes;
import java.util.Optional;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Bands are turned so that the search reads along their columns. To all else than the search,
 * several whole bands are one tall one.
 */
record TrellisOperations(TrellisCode code) implements CodeOperations {
  static final Program PACK = Program.of("trellis/pack.cl");
  private static final int GROUP = TrellisCode.GROUP;

  /** The levels, then the labels. */
  static DeviceTensor table(Launcher launcher, TrellisCode code) {
    return launcher.table(
        code,
        ElementType.BYTE,
        () -> TrellisCode.LEVELS + 2 * code.states(),
        into -> into.put(code.values()).put(code.labels()));
  }

  @Override
  public Packed encode(
      Commands commands,
      Scratch scratch,
      RowFormat format,
      Tuning tuning,
      int rows,
      @Nullable FeedbackWeights feedback,
      DeviceTensor rotated) {
    TrellisSearch search = (TrellisSearch) tuning;
    Band stack = new Band(code, format.kept(), rows);
    Band band = new Band(code, format.kept(), Math.min(rows, format.bandRows()));
    DeviceTensor columns = scratch.take(ElementType.SHORT, band.width(), rows);
    DeviceTensor codes = scratch.take(ElementType.BYTE, band.width(), rows);
    DeviceTensor values = scratch.take(ElementType.SHORT, band.width(), rows);
    commands.add(new Transpose(stack, rotated, columns));
    // The rings of a band of under four rows span groups, so its groups cannot wait for each other.
    if (feedback == null || band.fold() > GROUP) {
      commands.add(new SearchRings(band, search, 0, columns, codes, values));
    } else {
      IntFunction<GroupView> views =
          group -> new GroupView(rows, GROUP, group * GROUP * rows, rows, 1);
      DeviceTensor errors = FeedForward.takeErrors(scratch, views.apply(0), format.groups());
      DeviceTensor input = views.apply(0).alone().take(scratch, ElementType.SHORT);
      for (int group = 0; group < format.groups(); group++) {
        commands.add(
            new FeedForward(views, group, tuning, feedback, columns, values, errors, input));
        commands.add(new SearchRings(band, search, group * GROUP, input, codes, values));
      }
    }
    Planes planes = Planes.of(format, rows);
    Packed packed =
        new Packed(
            scratch.take(ElementType.BYTE, 1, stack.bytes()),
            codes.rows(0, 0),
            Correlate.takeSums(scratch, planes));
    // Both are turned alike, which their sums do not notice.
    commands.add(new Correlate(planes, columns, values, packed.sums()));
    commands.add(new PackBand(stack, codes, packed.digits()));
    return packed;
  }

  @Override
  public DeviceTensor decode(
      Stream stream, Scratch scratch, RowFormat format, CodedRows rows, int first, int count) {
    Band band = new Band(code, format.kept(), rows.rows());
    DeviceTensor values = scratch.take(ElementType.SHORT, count, band.width());
    stream.add(new DecodeBand(band, upload(stream, scratch, band, rows), first, values));
    return values;
  }

  static DeviceTensor upload(Stream stream, Scratch scratch, Band band, CodedRows rows) {
    DeviceTensor packed = scratch.take(ElementType.BYTE, 1, band.bytes());
    stream.write(packed, into -> into.put(rows.digits(), 0, band.bytes()));
    return packed;
  }

  @Override
  public PanelLayout layout(RowFormat format) {
    return new TrellisLayout(code, format);
  }

  @Override
  public boolean multipliesCodeByCode() {
    return false;
  }

  @Override
  public Optional<Blocks> blocks(RowFormat format) {
    return Optional.empty();
  }

  @Override
  public String kernels() {
    return " " + code;
  }

  @Override
  public Tuning guessTuning() {
    TrellisSearch usual = TrellisTables.fitted(code.states(), code.quarters());
    return usual.code().equals(code)
        ? usual
        : new TrellisSearch(code, usual.unit(), usual.gain(), usual.error());
  }

  /**
   * Groups of zeros, of the ends of 16 bits, of the levels themselves, and of any bits at all, in a
   * stack of two bands.
   */
  @Override
  public void searchTies(Stream stream, Tuning tuning, int count, boolean decoding) {
    Band band = new Band(code, 4 * GROUP, Math.min(count, 40));
    int rows = 2 * band.rows();
    SplitMix random = new SplitMix(1);
    byte[] levels = code.values();
    short[] input = new short[band.width() * rows];
    for (int i = 0; i < input.length; i++) {
      input[i] =
          (short)
              switch (i / rows / GROUP) {
                case 0 -> 0;
                case 1 -> (random.below(3) - 1) * Short.MAX_VALUE;
                case 2 -> levels[random.below(levels.length)] << tuning.inputBits();
                default -> (int) random.next();
              };
    }
    try (Scratch scratch = stream.scratch()) {
      DeviceTensor columns = scratch.take(ElementType.SHORT, band.width(), rows);
      stream.write(columns, into -> into.asShortBuffer().put(input));
      stream.add(
          new SearchRings(
              band,
              (TrellisSearch) tuning,
              0,
              columns,
              scratch.take(ElementType.BYTE, band.width(), rows),
              scratch.take(ElementType.SHORT, band.width(), rows)));
    }
  }
}
