package dev.latq.internal.engine.rows;

import dev.latq.Estimator;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.engine.codes.Coder;
import dev.latq.internal.engine.device.Checks;
import dev.latq.internal.engine.device.Chunks;
import dev.latq.internal.engine.device.Dispatcher;
import dev.latq.internal.engine.device.Run;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;

/** Takes the coded rows of one matrix back to floats. */
public final class Decoder {
  private static final Buffer VALUES = new Buffer("values");

  private final CodedMatrix matrix;
  private final RowFormat rowFormat;
  private final Restorer restorer;

  public Decoder(CodedMatrix matrix, Estimator estimator) {
    this.matrix = matrix;
    rowFormat = matrix.header().rowFormat();
    restorer = new Restorer(matrix.header(), estimator);
  }

  /** Reads the bands that these rows lie in, and decodes these rows alone. */
  public void run(Dispatcher dispatcher, Checks checks, int firstRow, int count, RowSink sink) {
    Run asked = new Run(firstRow, count);
    Run bands = asked.inBands(matrix.header());
    Chunks chunks = Chunks.of(bands.count(), rowFormat);
    int[] next = {firstRow};
    dispatcher.inOrder(
        chunks.count(),
        checks.decoding(rowFormat, matrix.header().rows()),
        (session, chunk) -> {
          int first = bands.first() + chunks.first(chunk);
          int from = Math.max(0, firstRow - first);
          int to = Math.min(chunks.size(chunk), asked.end() - first);
          return toFloats(session, matrix.read(first, chunks.size(chunk)), from, to - from);
        },
        floats -> {
          sink.accept(next[0], floats);
          next[0] += floats.length / rowFormat.columns();
        });
  }

  private float[] toFloats(Session session, CodedRows rows, int first, int count) {
    Runnable decoding =
        () -> Coder.of(rowFormat.code()).decode(session, rowFormat, rows, first, count, VALUES);
    float[] floats = new float[count * rowFormat.columns()];
    restorer
        .restore(session, rows.sides(first, count), decoding, Planes.of(rowFormat, count), VALUES)
        .get(floats);
    return floats;
  }
}
