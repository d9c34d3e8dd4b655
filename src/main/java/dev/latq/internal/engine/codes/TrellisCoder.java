package dev.latq.internal.engine.codes;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.TrellisStages;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.engine.calibration.Feedback;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.trellis.Band;
import dev.latq.internal.trellis.TrellisCode;
import dev.latq.internal.trellis.TrellisSearch;
import dev.latq.internal.trellis.TrellisTables;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/** One band at a time, turned so that the search reads along its columns. */
record TrellisCoder(TrellisCode code) implements Coder {
  private static final int GROUP = TrellisCode.GROUP;
  private static final Buffer COLUMNS = new Buffer("columns");
  private static final Buffer CODES = new Buffer("digits");
  private static final Buffer VALUES = new Buffer("values");
  private static final Buffer PACKED = new Buffer("packed digits");
  private static final Buffer GROUP_INPUT = new Buffer("a group's input");

  @Override
  public void encode(
      Session session,
      RowFormat rowFormat,
      Tuning tuning,
      int rows,
      @Nullable Feedback feedback,
      In rotated,
      Out digits,
      Out indices,
      Out sums) {
    TrellisStages stages = session.trellis();
    TrellisSearch search = (TrellisSearch) tuning;
    Band band = new Band(code, rowFormat.kept(), rows);
    stages.transpose(band, rotated, COLUMNS);
    // The rings of a band of under four rows span groups, so its groups cannot wait for each other.
    if (feedback == null || band.fold() > GROUP) {
      stages.search(band, search, 0, band.width(), COLUMNS, rows, CODES, VALUES);
    } else {
      IntFunction<GroupView> views =
          group -> new GroupView(rows, GROUP, group * GROUP * rows, rows, 1);
      int pitch = views.apply(0).alone().stride();
      for (int group = 0; group < rowFormat.groups(); group++) {
        feedback.feedForward(session, views, group, tuning, COLUMNS, VALUES, GROUP_INPUT);
        stages.search(band, search, group * GROUP, GROUP, GROUP_INPUT, pitch, CODES, VALUES);
      }
    }
    // Both are turned alike, which their sums do not notice.
    session.sums().correlate(Planes.of(rowFormat, rows), COLUMNS, VALUES, sums);
    stages.pack(band, CODES, digits);
  }

  @Override
  public void decode(
      Session session, RowFormat rowFormat, CodedRows rows, int first, int count, Out values) {
    session.trellis().decode(upload(session, rowFormat, rows), PACKED, first, count, values);
  }

  @Override
  public void load(Session session, CodedRows rows, Panels panels, int firstRow) {
    session.trellis().arrange(upload(session, panels.rowFormat(), rows), PACKED, panels, firstRow);
  }

  private Band upload(Session session, RowFormat rowFormat, CodedRows rows) {
    int bytes = (int) rowFormat.digitBytes(rows.rows());
    session.write(PACKED, bytes, into -> into.put(rows.digits(), 0, bytes));
    return new Band(code, rowFormat.kept(), rows.rows());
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

  /** Lanes of zeros, of the ends of 16 bits, of the levels themselves, and of any bits at all. */
  @Override
  public void searchTies(Session session, Tuning tuning, int count) {
    Band band = new Band(code, 4 * GROUP, Math.min(count, 40));
    SplitMix random = new SplitMix(1);
    byte[] levels = code.values();
    short[] input = new short[band.width() * band.rows()];
    for (int i = 0; i < input.length; i++) {
      input[i] =
          (short)
              switch (i / band.rows() / GROUP) {
                case 0 -> 0;
                case 1 -> (random.below(3) - 1) * Short.MAX_VALUE;
                case 2 -> levels[random.below(levels.length)] << tuning.inputBits();
                default -> (int) random.next();
              };
    }
    session.write(COLUMNS, 2 * input.length, into -> into.asShortBuffer().put(input));
    session
        .trellis()
        .search(band, (TrellisSearch) tuning, 0, band.width(), COLUMNS, band.rows(), CODES, VALUES);
  }
}
