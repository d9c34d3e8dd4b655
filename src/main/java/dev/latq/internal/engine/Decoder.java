package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.internal.Families;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.InOrder;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.rows.Factors;
import dev.latq.internal.rows.Planes;
import dev.latq.internal.rows.Restorer;

/** Takes the coded rows of one matrix back to floats. */
final class Decoder {

  private final CodedMatrix matrix;
  private final RowFormat rowFormat;
  private final Restorer restorer;

  Decoder(CodedMatrix matrix, Estimator estimator) {
    this.matrix = matrix;
    rowFormat = matrix.header().rowFormat();
    restorer = new Restorer(matrix.header(), estimator);
  }

  /** Reads the bands that these rows lie in, and decodes these rows alone. */
  void run(Dispatcher dispatcher, int firstRow, int count, RowSink sink) {
    Run asked = new Run(firstRow, count);
    Run bands = asked.inBands(matrix.header());
    Chunks chunks = Chunks.of(bands.count(), rowFormat);
    int[] next = {firstRow};
    InOrder.run(
        dispatcher,
        chunks.count(),
        SelfChecks.decoding(rowFormat, matrix.header().rows()),
        (stream, chunk) -> {
          int first = bands.first() + chunks.first(chunk);
          int from = Math.max(0, firstRow - first);
          int to = Math.min(chunks.size(chunk), asked.end() - first);
          return toFloats(stream, matrix.read(first, chunks.size(chunk)), from, to - from);
        },
        floats -> {
          sink.accept(next[0], floats);
          next[0] += floats.length / rowFormat.columns();
        });
  }

  private float[] toFloats(Stream stream, CodedRows rows, int first, int count) {
    try (Scratch scratch = stream.scratch()) {
      DeviceTensor gains = scratch.take(ElementType.INT, 1, rowFormat.columns());
      stream.write(gains, into -> into.asIntBuffer().put(restorer.gains));
      DeviceTensor factors =
          Factors.upload(stream, scratch, rows.sides(first, count), restorer.unit);
      DeviceTensor values =
          Families.operations(rowFormat.code())
              .decode(stream, scratch, rowFormat, rows, first, count);
      DeviceTensor restored = scratch.take(ElementType.FLOAT, count, rowFormat.columns());
      restorer.restore(stream, Planes.of(rowFormat, count), values, gains, factors, restored);
      float[] floats = new float[count * rowFormat.columns()];
      stream.read(restored).asFloatBuffer().get(floats);
      return floats;
    }
  }
}
