package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.Rotation;

/** Completes the stages with the launches of the products. */
final class OpenClStages extends CodeKernels {
  /** Up to this many vectors, decoding the weights for each beats filling a tile. */
  private static final int WIDE_GEMV_VECTORS = 2;

  private static final int STANDARD_GEMV_VECTORS = 8;
  private static final int LOOKUP_VECTORS = 8;

  OpenClStages(OpenClBackend backend) {
    super(backend);
  }

  @Override
  public Panels allocate(Coding coding, int rows) {
    return new DevicePanels(backend, coding, rows);
  }

  @Override
  public void arrange(Planes planes, Panels panels, int firstRow) {
    DevicePanels target = (DevicePanels) panels;
    PanelLayout layout = target.layout;
    queue
        .kernel(layout.narrow(), "arrange")
        .overItems(
            planes.rows() * parts(layout.steps(), layout.arrangedSteps()),
            scratch.in(Role.POINTS),
            scratch.in(Role.INDICES),
            scratch.in(Role.VALUES),
            planes,
            panels.coding().kept(),
            layout.steps(),
            layout.rowWords(),
            firstRow,
            target.words);
    // The caller may free the panels at any time after this.
    queue.finish();
  }

  @Override
  public void keepFactors(Panels panels) {
    byte[] factors = new byte[Factors.bytes(panels.rows())];
    read(Role.FACTORS, factors.length).get(factors);
    queue.write(((DevicePanels) panels).factors, factors.length, into -> into.put(factors));
    // Other queues will read them.
    queue.finish();
  }

  @Override
  public void activate(
      FloatRows floats, int[] gains, float factor, Rotation rotation, Panels panels) {
    PanelLayout layout = ((DevicePanels) panels).layout;
    Coding coding = panels.coding();
    queue
        .kernel(layout.narrow(), "activate")
        .overTeams(
            teams(floats.rows()),
            scratch.in(Role.FLOATS),
            floats.type().id,
            floats.rows(),
            scratch.table(gains),
            factor,
            rotating(teams(floats.rows()), rotation),
            coding.code().limit(),
            coding.kept(),
            coding.groups(),
            layout.steps(),
            scratch.out(Role.OPERAND, floats.rows() * layout.operandBytes()),
            scratch.out(Role.OPERAND_FACTORS, Factors.bytes(floats.rows())));
  }

  @Override
  public void gather(Planes planes, int kept, boolean wide, Panels panels) {
    PanelLayout layout = ((DevicePanels) panels).layout;
    int common = Math.min(kept, panels.coding().kept());
    queue
        .kernel(layout.program(wide), "gather")
        .overTeams(
            teams(planes.rows()),
            scratch.in(Role.VALUES),
            planes,
            common,
            work(teams(planes.rows()), common),
            panels.coding().groups(),
            layout.steps(),
            scratch.out(Role.OPERAND, planes.rows() * layout.operandBytes()));
  }

  @Override
  public void multiply(Panels panels, int vectors, boolean wide) {
    DevicePanels matrix = (DevicePanels) panels;
    PanelLayout layout = matrix.layout;
    Object[] parameters = {
      matrix.words,
      matrix.factors,
      panels.rows(),
      panels.coding().columns(),
      layout.steps(),
      layout.rowWords(),
      scratch.in(Role.OPERAND),
      scratch.in(Role.OPERAND_FACTORS),
      vectors,
      scratch.out(Role.PRODUCTS, 4 * vectors * panels.rows())
    };
    boolean few = vectors <= (backend.form.wide() ? WIDE_GEMV_VECTORS : STANDARD_GEMV_VECTORS);
    Queue.Kernel kernel = queue.kernel(layout.program(wide), few ? "gemv" : "gemm");
    int crew = Math.min(kernel.team, Panels.ROWS);
    int crewRows = crew * kernel.lanes;
    if (few) {
      kernel.overTeams(vectors * parts(panels.rows(), crewRows), parameters);
      return;
    }
    PanelLayout.Tile tile = layout.tile();
    int shares = parts(vectors, kernel.team / crew * tile.rounds() * tile.vectors());
    int share = parts(parts(vectors, shares), tile.vectors()) * tile.vectors();
    int teams = parts(vectors, share) * parts(panels.rows(), tile.rows() * crewRows);
    kernel.overTeams(teams, parameters, share);
  }

  @Override
  public void lookup(int rows, int vectors, int blocks, int columns, byte[] table) {
    queue
        .kernel(Program.LOOKUP, "lookup")
        .overItems(
            rows * parts(vectors, LOOKUP_VECTORS),
            scratch.in(Role.ROW_NUMBERS),
            scratch.in(Role.FACTORS),
            rows,
            scratch.in(Role.VECTOR_NUMBERS),
            scratch.in(Role.OPERAND_FACTORS),
            vectors,
            blocks,
            columns,
            scratch.table(table),
            (int) Math.sqrt(table.length),
            scratch.out(Role.PRODUCTS, 4 * rows * vectors));
  }

  @Override
  public void scan(int strips) {
    queue
        .kernel(Program.SCAN, "scan")
        .overTeams(strips, scratch.in(Role.FLOATS), scratch.out(Role.SUMS, 8 * strips));
  }

  private static int parts(int count, int size) {
    return (count + size - 1) / size;
  }
}
