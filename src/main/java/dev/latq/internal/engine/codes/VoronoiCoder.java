package dev.latq.internal.engine.codes;

import dev.latq.Lattice;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.backend.twin.Ties;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.engine.calibration.Feedback;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import org.jspecify.annotations.Nullable;

/** Each row is coded by itself, in groups of lattice blocks. */
record VoronoiCoder(VoronoiCode code) implements Coder {
  private static final Buffer DIGITS = new Buffer("digits");
  private static final Buffer INDICES = new Buffer("indices");
  private static final Buffer POINTS = new Buffer("points");
  private static final Buffer VALUES = new Buffer("values");
  private static final Buffer PACKED_DIGITS = new Buffer("packed digits");
  private static final Buffer PACKED_INDICES = new Buffer("packed indices");
  private static final Buffer GROUP_INPUT = new Buffer("a group's input");
  private static final Buffer GROUP_DIGITS = new Buffer("a group's digits");
  private static final Buffer GROUP_INDICES = new Buffer("a group's indices");
  private static final Buffer GROUP_VALUES = new Buffer("a group's values");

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
    VoronoiStages stages = session.voronoi();
    Search search = (Search) tuning;
    Planes planes = Planes.of(rowFormat, rows);
    if (feedback == null) {
      stages.quantize(planes, search, rotated, DIGITS, INDICES, VALUES);
    } else {
      for (int group = 0; group < planes.groups(); group++) {
        feedback.feedForward(session, planes::group, group, tuning, rotated, VALUES, GROUP_INPUT);
        stages.quantize(
            planes.group(group).alone(),
            search,
            GROUP_INPUT,
            GROUP_DIGITS,
            GROUP_INDICES,
            GROUP_VALUES);
        stages.settle(
            planes, group, GROUP_DIGITS, GROUP_INDICES, GROUP_VALUES, DIGITS, INDICES, VALUES);
      }
    }
    session.sums().correlate(planes, rotated, VALUES, sums);
    stages.pack(planes, Radix.of(code.q()), DIGITS, digits);
    stages.pack(planes.indices(), code.indexRadix(), INDICES, indices);
  }

  @Override
  public void decode(
      Session session, RowFormat rowFormat, CodedRows rows, int first, int count, Out values) {
    Planes planes = Planes.of(rowFormat, count);
    int indexBytes = count * rowFormat.indexBytes();
    int digitBytes = (int) rowFormat.digitBytes(count);
    session.write(
        PACKED_INDICES,
        indexBytes,
        into -> into.put(rows.indices(), first * rowFormat.indexBytes(), indexBytes));
    session.write(
        PACKED_DIGITS,
        digitBytes,
        into -> into.put(rows.digits(), (int) rowFormat.digitBytes(first), digitBytes));
    VoronoiStages stages = session.voronoi();
    stages.unpack(planes.indices(), code.indexRadix(), PACKED_INDICES, INDICES);
    stages.unpack(planes, Radix.of(code.q()), PACKED_DIGITS, DIGITS);
    stages.decode(planes, code, DIGITS, INDICES, POINTS, values);
  }

  @Override
  public void load(Session session, CodedRows rows, Panels panels, int firstRow) {
    decode(session, panels.rowFormat(), rows, 0, rows.rows(), VALUES);
    session
        .voronoi()
        .arrange(
            Planes.of(panels.rowFormat(), rows.rows()), POINTS, INDICES, VALUES, panels, firstRow);
  }

  /** A dither is an argument of the kernels, not part of them, so one check serves every seed. */
  @Override
  public String kernels() {
    Object centre =
        code.lattice() == Lattice.E8 && code.centreJustBelowOrigin()
            ? code.centre()
            : code.shifted();
    return " " + code.lattice() + code.q() + code.multipliers() + code.groupBlocks() + centre;
  }

  @Override
  public Tuning guessTuning() {
    double spread = code.magnitude(0) * code.q() * Math.sqrt(code.geometry().variance());
    double unit = Math.min(spread, code.limit() / 3.0);
    return new Search(code, unit, 1, 1.5 / (code.q() * code.q()), false);
  }

  @Override
  public void searchTies(Session session, Tuning tuning, int count) {
    Ties.quantize(session, (Search) tuning, count);
  }
}
