package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.ProductStages;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;

/** Launches pick_rows.cl, operand.cl, gemv.cl, few.cl, gemm.cl and lookup.cl. */
final class ProductKernels implements ProductStages {
  static final Program LOOKUP = new Program("arithmetic lookup", "", false);

  /** Up to this many vectors, few.cl beats gemm.cl, whose register tile they would not fill. */
  private static final int WIDE_FEW = 3;

  private static final int STANDARD_FEW = 8;
  private static final int LOOKUP_VECTORS = 8;

  private final OpenClSession session;
  private final Queue queue;
  private final Scratch scratch;

  ProductKernels(OpenClSession session) {
    this.session = session;
    queue = session.queue;
    scratch = session.scratch;
  }

  @Override
  public Panels allocate(RowFormat rowFormat, int rows, int[] gains) {
    return new DevicePanels(session, rowFormat, rows, gains);
  }

  @Override
  public void keepFactors(In factors, Panels panels) {
    queue.copy(scratch.in(factors), ((DevicePanels) panels).factors, Factors.bytes(panels.rows()));
    // Other queues will read them.
    queue.finish();
  }

  @Override
  public void pickRows(Panels panels, int count, In numbers, Out values) {
    DevicePanels matrix = (DevicePanels) panels;
    RowFormat rowFormat = panels.rowFormat();
    queue
        .kernel(matrix.layout.narrow(), "pickRows")
        .overTeams(
            count,
            matrix.words,
            matrix.layout.steps(),
            matrix.layout.rowWords(),
            rowFormat.kept(),
            rowFormat.groups(),
            scratch.in(numbers),
            scratch.out(values, 2 * Planes.flat(rowFormat, count).size()));
  }

  @Override
  public void activate(
      FloatRows shape,
      In floats,
      float factor,
      Rotation rotation,
      Panels panels,
      Out operand,
      Out operandFactors) {
    DevicePanels matrix = (DevicePanels) panels;
    PanelLayout layout = matrix.layout;
    RowFormat rowFormat = panels.rowFormat();
    Object[] ofOperand = {
      shape.rows(),
      factor,
      rowFormat.code().limit(),
      rowFormat.kept(),
      rowFormat.groups(),
      layout.steps(),
      scratch.out(operand, shape.rows() * layout.operandBytes()),
      scratch.out(operandFactors, Factors.bytes(shape.rows()))
    };
    Object[] input = {scratch.in(floats), shape.type().id, matrix.gains};
    if (RotationParts.suit(session.backend.context, shape, rotation)) {
      Object[] rotated = new RotationParts(session).rotate(shape, input, rotation);
      queue
          .kernel(layout.narrow(), "activateParts")
          .overTeams(shape.rows() * RotationParts.PARTS, rotated, ofOperand);
      return;
    }
    int teams = session.teams(shape.rows());
    queue
        .kernel(layout.narrow(), "activate")
        .overTeams(teams, input, session.rotating(teams, rotation), ofOperand);
  }

  @Override
  public void gather(Planes planes, In values, int kept, boolean wide, Panels panels, Out operand) {
    PanelLayout layout = ((DevicePanels) panels).layout;
    int common = Math.min(kept, panels.rowFormat().kept());
    queue
        .kernel(layout.program(wide), "gather")
        .overTeams(
            session.teams(planes.rows()),
            scratch.in(values),
            planes,
            common,
            session.work(session.teams(planes.rows()), common),
            panels.rowFormat().groups(),
            layout.steps(),
            scratch.out(operand, planes.rows() * layout.operandBytes()));
  }

  @Override
  public void multiply(
      Panels panels, int vectors, boolean wide, In operand, In operandFactors, Out products) {
    DevicePanels matrix = (DevicePanels) panels;
    PanelLayout layout = matrix.layout;
    Object[] parameters = {
      matrix.words,
      matrix.factors,
      panels.rows(),
      panels.rowFormat().columns(),
      layout.steps(),
      layout.rowWords(),
      scratch.in(operand),
      scratch.in(operandFactors),
      vectors,
      scratch.out(products, 4 * vectors * panels.rows())
    };
    KernelForm form = session.backend.context.form;
    boolean few = vectors <= (form.bytePairs() ? 1 : form.wide() ? WIDE_FEW : STANDARD_FEW);
    Queue.Kernel kernel =
        queue.kernel(layout.program(wide), vectors == 1 ? "gemv" : few ? "few" : "gemm");
    int crew = Math.min(kernel.team, Panels.ROWS);
    int crewRows = crew * kernel.lanes;
    if (few) {
      kernel.overTeams(Queue.parts(panels.rows(), crewRows), parameters);
      return;
    }
    PanelLayout.Tile tile = layout.tile();
    int shares = Queue.parts(vectors, kernel.team / crew * tile.rounds() * tile.vectors());
    int share = Queue.parts(Queue.parts(vectors, shares), tile.vectors()) * tile.vectors();
    int teams = Queue.parts(vectors, share) * Queue.parts(panels.rows(), tile.rows() * crewRows);
    kernel.overTeams(teams, parameters, share);
  }

  @Override
  public void lookup(
      int rows,
      int vectors,
      int blocks,
      int columns,
      byte[] table,
      In rowNumbers,
      In rowFactors,
      In vectorNumbers,
      In vectorFactors,
      Out products) {
    queue
        .kernel(LOOKUP, "lookup")
        .overItems(
            rows * Queue.parts(vectors, LOOKUP_VECTORS),
            scratch.in(rowNumbers),
            scratch.in(rowFactors),
            rows,
            scratch.in(vectorNumbers),
            scratch.in(vectorFactors),
            vectors,
            blocks,
            columns,
            scratch.table(table),
            (int) Math.sqrt(table.length),
            scratch.out(products, 4 * rows * vectors));
  }
}
