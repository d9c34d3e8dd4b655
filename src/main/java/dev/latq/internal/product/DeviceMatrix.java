package dev.latq.internal.product;

import dev.latq.Estimator;
import dev.latq.internal.code.Code;
import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.rows.Factors;
import dev.latq.internal.rows.FloatRows;
import dev.latq.internal.rows.Planes;
import dev.latq.internal.rows.Restorer;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;

/**
 * A run of a coded matrix's rows on one device. It only queues work, for any stream of that device,
 * and never waits.
 */
public final class DeviceMatrix implements AutoCloseable {
  /** A third of a second on a slow integrated GPU; a watchdog allows two seconds. */
  private static final long MAX_MULTIPLY_ADDS = 1L << 35;

  private final MatrixHeader header;
  private final PanelLayout layout;
  private final Restorer restorer;
  private final double inverseFactor;
  private final int mostVectors;
  private final DeviceTensor gains;

  /** The rows that are given out. The slabs hold the whole bands around them. */
  private final Run asked;

  private final List<Slab> slabs = new ArrayList<>();

  /**
   * Loads the rows, and waits for that.
   *
   * @param words none, or mapped copies of the {@link #words} of an earlier load
   */
  public DeviceMatrix(
      Stream stream, PanelLayout layout, CodedMatrix matrix, Run asked, List<ByteBuffer> words) {
    this.layout = layout;
    this.asked = asked;
    header = matrix.header();
    restorer = new Restorer(header, Estimator.PLAIN);
    inverseFactor = header.columnScales().inverseFactor();
    mostVectors =
        mostVectors(
            new MatrixHeader(
                header.rowFormat(), asked.count(), header.columnScales(), header.steps()));
    Device device = stream.device();
    Run bands = asked.inBands(header);
    Chunks cut = new Chunks(bands.count(), Slab.height(device, header.rowFormat()));
    gains =
        device.constantTensor(
            ElementType.INT, 1, columns(), into -> into.asIntBuffer().put(restorer.gains));
    try {
      for (int i = 0; i < cut.count(); i++) {
        slabs.add(
            new Slab(
                device,
                header.rowFormat(),
                layout,
                new Run(bands.first() + cut.first(i), cut.size(i)),
                words.isEmpty() ? null : words.get(i)));
      }
      slabs.forEach(slab -> slab.fill(stream, matrix));
    } catch (RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  public int rows() {
    return asked.count();
  }

  public int columns() {
    return header.columns();
  }

  /** Each slab's. */
  public List<DeviceTensor> words() {
    return slabs.stream().map(slab -> slab.panels.words()).toList();
  }

  /** The device memory that its rows take. */
  public long bytes() {
    return slabs.stream().mapToLong(Slab::bytes).sum();
  }

  /** About the most scratch that loading a matrix takes from its stream. */
  public static long loadingBytes(int rows, int columns) {
    return 8 * Math.min((long) rows * columns, Math.max(Slab.LOADED_WEIGHTS, 128L * columns));
  }

  /** The most vectors of one launch. */
  public static int mostVectors(MatrixHeader header) {
    long weights = Math.min(Slab.MAX_WEIGHTS, (long) header.rows() * header.columns());
    return (int) Math.min(MAX_MULTIPLY_ADDS / weights, Chunks.of(1, header.columns()).height());
  }

  /** The same as the other, for float32 and the plain estimator. */
  public static void multiply(
      Commands commands,
      List<DeviceMatrix> matrices,
      DeviceTensor floats,
      List<DeviceTensor> outputs) {
    multiply(commands, matrices, new FloatRows(FloatType.F32, floats), Estimator.PLAIN, outputs);
  }

  /**
   * Queues the products of matrices that share an input. Up to three with the same rotation take
   * one launch for their operands, and those of them with the same code one for their products. A
   * vector that holds NaN or infinity gives NaN.
   *
   * @param outputs for each matrix, a view of vectors by rows that does not overlap the input
   */
  public static void multiply(
      Commands commands,
      List<DeviceMatrix> matrices,
      FloatRows floats,
      Estimator estimator,
      List<DeviceTensor> outputs) {
    if (matrices.size() != outputs.size()) {
      throw new IllegalArgumentException(
          matrices.size() + " matrices have " + outputs.size() + " outputs");
    }
    for (int i = 0; i < matrices.size(); i++) {
      floats.tensor().require(floats.tensor().type, floats.rows(), matrices.get(i).columns());
      outputs.get(i).require(ElementType.FLOAT, floats.rows(), matrices.get(i).rows());
    }
    for (int first = 0, end = 0; first < matrices.size(); first = end) {
      Rotation rotation = matrices.get(first).restorer.rotation;
      int height = Integer.MAX_VALUE;
      for (;
          end < Math.min(matrices.size(), first + Operand.MOST_MATRICES)
              && matrices.get(end).restorer.rotation.equals(rotation);
          end++) {
        height = Math.min(height, matrices.get(end).mostVectors);
      }
      Chunks batches = new Chunks(floats.rows(), height);
      for (int batch = 0; batch < batches.count(); batch++) {
        multiplyTogether(
            commands,
            matrices.subList(first, end),
            floats,
            estimator,
            outputs.subList(first, end),
            new Run(batches.first(batch), batches.size(batch)));
      }
    }
  }

  private static void multiplyTogether(
      Commands commands,
      List<DeviceMatrix> matrices,
      FloatRows floats,
      Estimator estimator,
      List<DeviceTensor> outputs,
      Run vectors) {
    List<Slots> slots = new ArrayList<>();
    List<Activate.Target> targets = new ArrayList<>();
    List<Multiply.Share> shares = new ArrayList<>();
    for (int i = 0; i < matrices.size(); i++) {
      DeviceMatrix matrix = matrices.get(i);
      Code code = matrix.header.rowFormat().code();
      slots.add(matrix.slots(!code.fitsBytes()));
      targets.add(
          new Activate.Target(
              matrix.gains,
              code.limit(),
              (float) (matrix.inverseFactor * matrix.header.steps().relative(estimator))));
      matrix.addShares(i, outputs.get(i).rows(vectors.first(), vectors.count()), shares);
    }
    try (Scratch scratch = commands.scratch()) {
      Operand operand = Operand.take(scratch, slots, vectors.count());
      commands.add(
          new Activate(
              floats.rows(vectors.first(), vectors.count()),
              matrices.get(0).restorer.rotation,
              targets,
              operand));
      launch(commands, shares, operand);
    }
  }

  /** How it wants the vectors of an operand. */
  public Slots slots(boolean inShorts) {
    return layout.slots(inShorts);
  }

  /** Queues the products with an operand of its own, of at most {@link #mostVectors}. */
  public void multiply(Commands commands, Operand operand, DeviceTensor out) {
    out.require(ElementType.FLOAT, operand.vectors(), rows());
    List<Multiply.Share> shares = new ArrayList<>();
    addShares(0, out, shares);
    launch(commands, shares, operand);
  }

  private void addShares(int matrix, DeviceTensor out, List<Multiply.Share> shares) {
    for (Slab slab : slabs) {
      Run given = slab.run.and(asked);
      shares.add(
          new Multiply.Share(
              slab.panels,
              matrix,
              given.first() - slab.run.first(),
              out.columns(given.first() - asked.first(), given.count())));
    }
  }

  /**
   * Each launch takes the first share that is left, and those that its kernel and its time allow.
   */
  private static void launch(Commands commands, List<Multiply.Share> left, Operand operand) {
    while (!left.isEmpty()) {
      RowFormat format = left.get(0).panels().rowFormat();
      long room = Math.min(Slab.MAX_WEIGHTS, MAX_MULTIPLY_ADDS / operand.vectors());
      List<Multiply.Share> together = new ArrayList<>();
      for (Iterator<Multiply.Share> each = left.iterator();
          each.hasNext() && together.size() < Operand.MOST_MATRICES; ) {
        Multiply.Share share = each.next();
        if (together.isEmpty()
            || (share.weights() <= room && share.panels().rowFormat().equals(format))) {
          together.add(share);
          room -= share.weights();
          each.remove();
        }
      }
      commands.add(new Multiply(together, operand));
    }
  }

  /**
   * Queues the decoding of rows, to the bits of a whole decoding.
   *
   * @param numbers one row of ints. One that the matrix lacks gives any floats.
   */
  public void readRows(Commands commands, DeviceTensor numbers, DeviceTensor out) {
    numbers.require(ElementType.INT, 1, out.rows);
    List<PickRows.Source> sources =
        slabs.stream()
            .map(
                slab ->
                    new PickRows.Source(
                        slab.panels,
                        asked.first() - slab.run.first(),
                        slab.restoringFactors(restorer)))
            .toList();
    Chunks chunks = Chunks.of(out.rows, columns());
    for (int chunk = 0; chunk < chunks.count(); chunk++) {
      int count = chunks.size(chunk);
      Planes planes = Planes.flat(header.rowFormat(), count);
      try (Scratch scratch = commands.scratch()) {
        DeviceTensor values = planes.take(scratch, ElementType.SHORT);
        DeviceTensor factors = Factors.take(scratch, count);
        commands.add(
            new PickRows(sources, numbers.columns(chunks.first(chunk), count), values, factors));
        restorer.restore(
            commands, planes, values, gains, factors, out.rows(chunks.first(chunk), count));
      }
    }
  }

  /** Waits for queued work that needs it, and frees it. */
  @Override
  public void close() {
    slabs.forEach(Slab::close);
    gains.close();
  }
}
