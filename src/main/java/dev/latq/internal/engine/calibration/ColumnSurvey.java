package dev.latq.internal.engine.calibration;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.InOrder;
import dev.latq.internal.engine.dispatch.Uploads;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.rows.Centre;
import dev.latq.internal.rows.FloatRows;
import dev.latq.internal.rows.SumColumns;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/**
 * What a pass over the centred rows tells of each column.
 *
 * @param energy the sum of its squares
 * @param change the geometric mean of its change from one row to the next, in a unit that all
 *     columns share. Neither a few large weights nor a constant offset adds much to it.
 */
@SuppressWarnings("ArrayRecordComponent")
public record ColumnSurvey(int rows, double[] energy, double[] change) {

  public static ColumnSurvey of(Dispatcher dispatcher, List<Check> checks, Uploads uploads) {
    RowSource source = uploads.source;
    double[] energy = new double[source.columns()];
    double[] change = new double[source.columns()];
    InOrder.run(
        dispatcher,
        uploads.chunks.count(),
        checks,
        (stream, chunk) ->
            uploads.firstPass(
                stream, chunk, (scratch, floats) -> sum(stream, scratch, floats, uploads, chunk)),
        sums -> {
          for (int j = 0; j < energy.length; j++) {
            energy[j] += (double) sums.squares[j] * sums.worth;
            change[j] += sums.bitLengths[j];
          }
        });
    Arrays.setAll(change, j -> StrictMath.pow(2, change[j] / source.rows()));
    return new ColumnSurvey(source.rows(), energy, change);
  }

  private record Sums(long[] squares, double worth, int[] bitLengths) {}

  private static Sums sum(
      Stream stream, Scratch scratch, FloatRows floats, Uploads uploads, int chunk) {
    int columns = floats.columns();
    DeviceTensor ofRows = scratch.take(ElementType.INT, floats.rows(), 4);
    DeviceTensor squares = scratch.take(ElementType.LONG, 1, columns);
    DeviceTensor changes = scratch.take(ElementType.INT, 1, columns);
    stream.add(new Centre(floats, ofRows));
    stream.add(new SumColumns(floats, ofRows, squares, changes));
    List<ByteBuffer> read = stream.read(List.of(ofRows, squares, changes));
    ByteBuffer statistics = read.get(0);
    uploads.requireFinite(uploads.chunks.run(chunk), statistics);
    int largest = 0;
    for (int row = 0; row < floats.rows(); row++) {
      largest = Math.max(largest, statistics.getInt(16 * row));
    }
    Sums sums = new Sums(new long[columns], Math.scalb(1.0, 2 * (largest - 150)), new int[columns]);
    read.get(1).asLongBuffer().get(sums.squares);
    read.get(2).asIntBuffer().get(sums.bitLengths);
    return sums;
  }
}
