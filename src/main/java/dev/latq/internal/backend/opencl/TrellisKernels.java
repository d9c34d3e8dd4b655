package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.TrellisStages;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;
import dev.latq.internal.trellis.Band;
import dev.latq.internal.trellis.TrellisCode;
import dev.latq.internal.trellis.TrellisSearch;

/** Launches the files in opencl-kernels/trellis. */
final class TrellisKernels implements TrellisStages {
  static final Program BITS = new Program("trellis/band trellis/pack trellis/decode", "", false);

  private static final Buffer DECISIONS = new Buffer("decisions");

  /** The room for the decisions of the rings in one launch, which also keeps it short on a GPU. */
  private static final int DECISION_BYTES = 1 << 26;

  private static final int TILE = 16;

  private final OpenClSession session;
  private final Queue queue;
  private final Scratch scratch;

  TrellisKernels(OpenClSession session) {
    this.session = session;
    queue = session.queue;
    scratch = session.scratch;
  }

  static Program searching(TrellisSearch search) {
    return new Program(
        "trellis/band trellis/search",
        Program.macro("MEMORY", search.code().memory()) + Program.macro("SEAM", search.seamSteps()),
        true);
  }

  private static Object[] parameters(Band band) {
    return new Object[] {band.rows(), band.kept(), band.code().quarters(), band.fold()};
  }

  /** The levels, then the labels. */
  private DeviceBuffer table(TrellisCode code) {
    return scratch.table(
        code,
        TrellisCode.LEVELS + 2 * code.states(),
        into -> into.put(code.values()).put(code.labels()));
  }

  @Override
  public void transpose(Band band, In rotated, Out columns) {
    queue
        .kernel(BITS, "transpose")
        .overItems(
            band.width() / TILE * Queue.parts(band.rows(), 2 * TILE),
            parameters(band),
            scratch.in(rotated),
            scratch.out(columns, 2 * band.width() * band.rows()));
  }

  @Override
  public void search(
      Band band,
      TrellisSearch search,
      int firstLane,
      int lanes,
      In input,
      int pitch,
      Out codes,
      Out values) {
    Queue.Kernel kernel = queue.kernel(searching(search), "search");
    TrellisMisses misses = new TrellisMisses(search, kernel.lanes);
    int steps = Math.max(band.fold() * band.rows(), 2 * search.seamSteps());
    int ringBytes = Queue.parts(steps, 16) * 2 * band.code().states();
    int room = (int) Math.min(DECISION_BYTES, session.backend.maxBufferBytes()) / ringBytes;
    // A wide team takes its rings in turn, in the same room.
    int launchLanes = kernel.lanes > 1 ? lanes : Math.max(1, room) * band.fold();
    int size = band.width() * band.rows();
    for (int done = 0; done < lanes; done += launchLanes) {
      int count = Math.min(launchLanes, lanes - done);
      int teams = session.teams(Queue.parts(count, band.fold()));
      kernel.overTeams(
          teams,
          parameters(band),
          firstLane + done,
          count,
          scratch.in(input),
          firstLane,
          pitch,
          scratch.table(misses, misses::bytes, misses::write),
          table(band.code()),
          scratch.out(DECISIONS, teams * ringBytes),
          ringBytes / 2,
          scratch.out(codes, size),
          scratch.out(values, 2 * size));
    }
  }

  @Override
  public void pack(Band band, In codes, Out packed) {
    Queue.Kernel kernel = queue.kernel(BITS, "packBand");
    kernel.overItems(
        Queue.parts(band.rows(), kernel.lanes) * Queue.parts(band.width(), 64),
        parameters(band),
        scratch.in(codes),
        scratch.out(packed, band.bytes()));
  }

  @Override
  public void decode(Band band, In packed, int first, int count, Out values) {
    queue
        .kernel(BITS, "decodeBand")
        .overLanes(
            band.width() * Queue.parts(count, 64),
            parameters(band),
            band.code().memory(),
            table(band.code()),
            scratch.in(packed),
            first,
            count,
            scratch.out(values, 2 * count * band.width()));
  }

  @Override
  public void arrange(Band band, In packed, Panels panels, int firstRow) {
    DevicePanels target = (DevicePanels) panels;
    PanelLayout layout = target.layout;
    queue
        .kernel(layout.narrow(), "arrange")
        .overLanes(
            TILE * Queue.parts(layout.steps(), 4) * Queue.parts(band.rows(), Panels.ROWS),
            parameters(band),
            scratch.in(packed),
            layout.steps(),
            layout.rowWords(),
            firstRow,
            target.words);
    // The caller may free the panels at any time after this.
    queue.finish();
  }
}
