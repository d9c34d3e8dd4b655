package dev.latq.internal.codec.calibration;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Session;
import dev.latq.internal.codec.device.Chunks;
import dev.latq.internal.codec.device.Dispatcher;
import dev.latq.internal.codec.device.SelfCheck;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * What a pass over the centred rows tells of each column.
 *
 * @param energy the sum of its squares
 * @param change the geometric mean of its change from one row to the next, in a unit that all
 *     columns share. Neither a few large weights nor a constant offset adds much to it.
 */
@SuppressWarnings("ArrayRecordComponent")
public record ColumnSurvey(int rows, double[] energy, double[] change) {
  private static final Buffer FLOATS = new Buffer("floats");
  private static final Buffer STATISTICS = new Buffer("statistics");
  private static final Buffer SUMS = new Buffer("sums");
  private static final Buffer CHANGES = new Buffer("changes");

  public static ColumnSurvey of(Dispatcher dispatcher, SelfCheck check, RowSource source) {
    Chunks chunks = Chunks.of(source.rows(), source.columns());
    double[] energy = new double[source.columns()];
    double[] change = new double[source.columns()];
    dispatcher.inOrder(
        chunks.count(),
        check,
        (session, chunk) -> sum(session, source, chunks, chunk),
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

  private static Sums sum(Session session, RowSource source, Chunks chunks, int chunk) {
    FloatRows floats = chunks.upload(source, chunk, session, FLOATS);
    session.sums().centre(floats, FLOATS, STATISTICS);
    session.sums().sumColumns(floats, FLOATS, STATISTICS, SUMS, CHANGES);
    ByteBuffer statistics = chunks.statistics(source, chunk, session, STATISTICS);
    int largest = 0;
    for (int row = 0; row < floats.rows(); row++) {
      largest = Math.max(largest, statistics.getInt(16 * row));
    }
    int columns = floats.columns();
    Sums sums = new Sums(new long[columns], Math.scalb(1.0, 2 * (largest - 150)), new int[columns]);
    session.read(SUMS, 8 * columns).asLongBuffer().get(sums.squares);
    session.read(CHANGES, 4 * columns).asIntBuffer().get(sums.bitLengths);
    return sums;
  }
}
