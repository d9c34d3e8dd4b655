package dev.latq.internal.product;

import dev.latq.Estimator;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.rows.Factors;
import dev.latq.internal.rows.Restorer;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Rows of a matrix that fit one buffer and one short launch: whole bands, and whole panels. */
final class Slab {
  private static final int MAX_ROWS = 1 << 19;
  static final int MAX_WEIGHTS = 1 << 28;

  /** Loaded at a time. The scratch for them stays, and takes six bytes a weight. */
  static final int LOADED_WEIGHTS = 1 << 20;

  /** For the digits on their way from a file, or each load would leave its size in garbage. */
  private static final AtomicReference<WeakReference<byte[]>> SPARE =
      new AtomicReference<>(new WeakReference<>(null));

  /** Which rows of the coded matrix it holds. */
  final Run run;

  final Panels panels;

  /** The means and scales, which the panels' factors hold too coarsely to restore a row. */
  private final CodedRows sides;

  private final boolean filled;
  private @Nullable DeviceTensor restoring;

  /** Takes the words that are given, if any are. */
  Slab(Device device, RowFormat format, PanelLayout layout, Run run, @Nullable ByteBuffer given) {
    this.run = run;
    sides = CodedRows.ofSides(run.count());
    filled = given != null;
    int bytes = Math.toIntExact(layout.bytes(run.count()));
    DeviceTensor words =
        DeviceTensor.owning(
            given == null ? device.allocate(bytes, false) : device.mapped(bytes, given),
            ElementType.INT,
            1,
            bytes / 4);
    try {
      panels =
          new Panels(
              format,
              layout,
              run.count(),
              words,
              device.exchangedTensor(ElementType.INT, 3, Factors.stride(run.count())));
    } catch (RuntimeException e) {
      words.close();
      throw e;
    }
  }

  /** The rows of each slab but a matrix's last. */
  static int height(Device device, RowFormat format) {
    // No layout takes more than a short per weight, in rows padded to whole steps of 32.
    long fit = device.maxBufferBytes() / (2L * format.columns() + 128);
    long most = Math.min(fit, Math.min(MAX_ROWS, MAX_WEIGHTS / format.columns()));
    int unit = Math.max(Panels.ROWS, format.bandRows());
    return Math.max(unit, (int) most / unit * unit);
  }

  /** Where the words were given, the matrix need only have means and scales. */
  void fill(Stream stream, CodedMatrix matrix) {
    if (filled) {
      keepSides(matrix.read(run.first(), run.count()), 0);
    } else {
      arrange(stream, matrix);
    }
    stream.write(
        panels.factors(), Factors.writer(sides, matrix.header().steps().of(Estimator.PLAIN)));
    stream.finish();
  }

  /** Waits for each chunk, so that the next one reuses its scratch. */
  private void arrange(Stream stream, CodedMatrix matrix) {
    clearSpareRows(stream);
    RowFormat format = panels.rowFormat();
    int band = format.bandRows();
    Chunks chunks =
        new Chunks(run.count(), Math.max(1, band > 1 ? band : LOADED_WEIGHTS / format.columns()));
    byte[] digits = borrow((int) format.digitBytes(chunks.size(0)));
    for (int chunk = 0; chunk < chunks.count(); chunk++) {
      int first = chunks.first(chunk);
      CodedRows coded = matrix.read(run.first() + first, chunks.size(chunk), length -> digits);
      stream.finish();
      panels.layout().load(stream, coded, panels, first);
      keepSides(coded, first);
    }
    SPARE.set(new WeakReference<>(digits));
  }

  /** The words may go into a file, which must not get what that memory held before. */
  private void clearSpareRows(Stream stream) {
    if (run.count() % Panels.ROWS != 0 && stream.device().mappedLayout().isPresent()) {
      int count = Panels.ROWS * panels.layout().rowWords();
      DeviceTensor last = panels.words().columns(panels.words().columns - count, count);
      stream.write(last, into -> into.put(new byte[last.spanBytes()]));
    }
  }

  private void keepSides(CodedRows coded, int first) {
    System.arraycopy(coded.means(), 0, sides.means(), first, coded.rows());
    System.arraycopy(coded.scales(), 0, sides.scales(), first, coded.rows());
  }

  private static byte[] borrow(int length) {
    byte[] array = SPARE.getAndSet(new WeakReference<>(null)).get();
    return array == null || array.length < length ? new byte[length] : array;
  }

  /** The factors that restore its rows. Only a matrix whose rows are read pays for them. */
  synchronized DeviceTensor restoringFactors(Restorer restorer) {
    if (restoring == null) {
      restoring =
          panels
              .words()
              .device()
              .constantTensor(
                  ElementType.INT,
                  3,
                  Factors.stride(run.count()),
                  Factors.writer(sides, restorer.unit));
    }
    return restoring;
  }

  long bytes() {
    return panels.words().memory().residentBytes() + Factors.bytes(run.count());
  }

  synchronized void close() {
    panels.words().close();
    panels.factors().close();
    if (restoring != null) {
      restoring.close();
    }
  }
}
