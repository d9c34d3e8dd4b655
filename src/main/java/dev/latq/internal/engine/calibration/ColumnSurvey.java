package dev.latq.internal.engine.calibration;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Session;
import dev.latq.internal.engine.device.Dispatcher;
import dev.latq.internal.engine.device.SelfCheck;
import dev.latq.internal.engine.device.Uploads;
import dev.latq.internal.matrix.RowSource;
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
  private static final Buffer FLOATS = new Buffer("floats");
  private static final Buffer STATISTICS = new Buffer("statistics");
  private static final Buffer SUMS = new Buffer("sums");
  private static final Buffer CHANGES = new Buffer("changes");

  public static ColumnSurvey of(Dispatcher dispatcher, SelfCheck check, Uploads uploads) {
    RowSource source = uploads.source;
    double[] energy = new double[source.columns()];
    double[] change = new double[source.columns()];
    dispatcher.inOrder(
        uploads.chunks.count(),
        check,
        (session, chunk) -> sum(session, uploads, chunk),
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

  private static Sums sum(Session session, Uploads uploads, int chunk) {
    FloatRows floats = uploads.sendAndKeep(chunk, session, FLOATS);
    session.sums().centre(floats, FLOATS, STATISTICS);
    session.sums().sumColumns(floats, FLOATS, STATISTICS, SUMS, CHANGES);
    int columns = floats.columns();
    List<ByteBuffer> read =
        session.read(
            List.of(
                uploads.statistics(chunk, STATISTICS),
                new Session.Part(SUMS, 8 * columns),
                new Session.Part(CHANGES, 4 * columns)));
    ByteBuffer statistics = read.get(0);
    uploads.requireFinite(chunk, statistics);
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
