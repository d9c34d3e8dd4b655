package dev.latq.internal.codec.coding;

import dev.latq.Estimator;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.codec.codes.Coder;
import dev.latq.internal.codec.device.Checks;
import dev.latq.internal.codec.device.Chunks;
import dev.latq.internal.codec.device.Dispatcher;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;
import java.util.Objects;

/** Takes the coded rows of one matrix back to floats. */
public final class Decoder {
  private static final Buffer VALUES = new Buffer("values");
  private static final Buffer UNROTATED = new Buffer("unrotated");
  private static final Buffer FACTORS = new Buffer("factors");
  private static final Buffer FLOATS = new Buffer("floats");

  private final CodedMatrix matrix;
  private final Coding coding;
  private final Rotation rotation;
  private final int[] gains;
  private final double step;

  public Decoder(CodedMatrix matrix, Estimator estimator) {
    this.matrix = matrix;
    MatrixHeader header = matrix.header();
    coding = header.coding();
    rotation = new Rotation(coding.columns(), coding.seed());
    gains = header.columnScales().inverseGains(coding.columns());
    int shifted = Rotation.inverseShift(coding) + Rotation.restoreShift(coding.columns());
    step =
        Math.scalb(header.steps().of(estimator) * header.columnScales().inverseFactor(), -shifted);
  }

  /** Reads the bands that these rows lie in, and decodes these rows alone. */
  public void run(Dispatcher dispatcher, Checks checks, int firstRow, int count, RowSink sink) {
    int rows = matrix.header().rows();
    Objects.checkFromIndexSize(firstRow, count, rows);
    int band = coding.bandRows();
    int start = firstRow - firstRow % band;
    int end = firstRow + count;
    long bandsEnd = Math.min(rows, (long) end + Math.floorMod(-end, band));
    Chunks chunks = Chunks.of(count == 0 ? 0 : (int) bandsEnd - start, coding);
    int[] next = {firstRow};
    dispatcher.inOrder(
        chunks.count(),
        checks.decoding(coding.code()),
        (session, chunk) -> {
          int first = start + chunks.first(chunk);
          int from = Math.max(0, firstRow - first);
          int to = Math.min(chunks.size(chunk), end - first);
          return toFloats(session, matrix.read(first, chunks.size(chunk)), from, to - from);
        },
        floats -> {
          sink.accept(next[0], floats);
          next[0] += floats.length / coding.columns();
        });
  }

  private float[] toFloats(Session session, CodedRows rows, int first, int count) {
    Factors.write(session, rows.sides(first, count), step, FACTORS);
    Coder.of(coding.code()).decode(session, coding, rows, first, count, VALUES);
    session
        .rows()
        .unrotate(
            Planes.of(coding, count),
            VALUES,
            rotation,
            coding.kept(),
            Rotation.inverseShift(coding),
            UNROTATED);
    session.rows().restore(count, coding.columns(), UNROTATED, gains, FACTORS, FLOATS);
    float[] floats = new float[count * coding.columns()];
    session.read(FLOATS, 4 * floats.length).asFloatBuffer().get(floats);
    return floats;
  }
}
