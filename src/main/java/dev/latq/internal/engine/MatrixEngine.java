package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.opencl.OpenClBackend;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.engine.calibration.ColumnScaling;
import dev.latq.internal.engine.device.Checks;
import dev.latq.internal.engine.device.Dispatcher;
import dev.latq.internal.engine.device.Run;
import dev.latq.internal.engine.product.Origin;
import dev.latq.internal.engine.product.Resident;
import dev.latq.internal.engine.rows.Decoder;
import dev.latq.internal.engine.rows.Encoded;
import dev.latq.internal.engine.rows.Encoder;
import dev.latq.internal.engine.rows.RowSink;
import dev.latq.internal.engine.table.TableProduct;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.Codes;
import dev.latq.internal.matrix.MemoryMatrix;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Encodes, decodes and multiplies whole matrices on some devices. Thread-safe. */
public final class MatrixEngine implements AutoCloseable {
  private static final Checks CHECKS = new SelfChecks();

  private final Dispatcher dispatcher;

  private MatrixEngine(Dispatcher dispatcher) {
    this.dispatcher = dispatcher;
  }

  /** Opens {@code auto}, {@code cpu}, {@code opencl} or {@code opencl:N}, and logs the choice. */
  public static MatrixEngine open(String device) {
    return DeviceChoice.open(device);
  }

  /** Takes over devices and guards each with self-checks. */
  public static MatrixEngine guarded(List<Backend> backends, boolean fallBack) {
    return new MatrixEngine(new Dispatcher(backends, true, fallBack ? List::of : null));
  }

  /** The same, where the devices that the supplier opens come before Java. */
  static MatrixEngine guarded(List<Backend> backends, Supplier<List<Backend>> reserves) {
    return new MatrixEngine(new Dispatcher(backends, true, reserves));
  }

  /** Takes over one device, with no self-check and no fallback. */
  public static MatrixEngine bare(Backend backend) {
    return new MatrixEngine(new Dispatcher(List.of(backend), false, null));
  }

  public static void checkSpelling(String device) {
    DeviceChoice.checkSpelling(device);
  }

  /** The devices in use now. */
  public String description() {
    return dispatcher.names();
  }

  /** The first of them, to run stages on directly while this engine is open. */
  public Backend backend() {
    return dispatcher.first();
  }

  public static RowFormat rowFormat(Scheme scheme, int columns) {
    CodeChoice choice = Codes.choose(scheme);
    return new RowFormat(choice.tuning().code(), columns, choice.kept(columns), scheme.seed());
  }

  public static int columnScaleBytes(Scheme scheme, int rows, int columns) {
    return ColumnScaling.applies(scheme, rows) ? columns : 0;
  }

  /** The memory that a loaded matrix takes. */
  public static long residentBytes(RowFormat rowFormat, int rows) {
    return OpenClBackend.residentBytes(rowFormat, rows);
  }

  /** The relative error expected on Gaussian rows. */
  public static double expectedError(RowFormat rowFormat) {
    double share = (double) rowFormat.kept() / rowFormat.columns();
    return 1 - share * (1 - rowFormat.code().expectedError());
  }

  /**
   * Codes a matrix. The sink gets the chunks in order, on this thread; it may throw to cancel.
   *
   * @param moments calibration: the activations' mean squares in one row, or their second moments
   */
  public Encoded encode(
      RowSource source, Scheme scheme, @Nullable RowSource moments, Consumer<CodedRows> sink) {
    return encode(source, scheme, Codes.choose(scheme), moments, sink);
  }

  public Encoded encode(
      RowSource source,
      Scheme scheme,
      CodeChoice choice,
      @Nullable RowSource moments,
      Consumer<CodedRows> sink) {
    if (source.columns() > RowFormat.MAX_COLUMNS) {
      throw new LatqException(
          "rows of %s are longer than the limit of %s; transpose or split the matrix"
              .formatted(source.columns(), RowFormat.MAX_COLUMNS));
    }
    return Encoder.encode(dispatcher, CHECKS, source, scheme, choice, moments, sink);
  }

  /** Codes a matrix into memory. */
  public CodedMatrix encode(RowSource source, Scheme scheme, @Nullable RowSource moments) {
    List<CodedRows> chunks = new ArrayList<>();
    return new MemoryMatrix(encode(source, scheme, moments, chunks::add).header(), chunks);
  }

  public void decode(CodedMatrix matrix, int firstRow, int count, RowSink sink) {
    new Decoder(matrix, Estimator.PLAIN).run(dispatcher, CHECKS, firstRow, count, sink);
  }

  public Resident load(CodedMatrix matrix) {
    return load(matrix, 0, matrix.header().rows(), reader -> reader.accept(matrix));
  }

  /** Loads a run of rows as a matrix of its own. Only the origin is used after this call. */
  public Resident load(CodedMatrix matrix, int firstRow, int count, Origin origin) {
    return new Resident(dispatcher, CHECKS, matrix, new Run(firstRow, count), origin);
  }

  /** Writes out[row of b * rows of a + row of a], through a table that uses all of its bytes. */
  public void multiplyByTable(CodedMatrix a, CodedMatrix b, Estimator estimator, float[] out) {
    new TableProduct(a, b, false).multiply(dispatcher, CHECKS, estimator, out);
  }

  /** The same through the published table, whose entries are rounded to whole numbers. */
  public void multiplyByPublishedTable(CodedMatrix a, CodedMatrix b, float[] out) {
    new TableProduct(a, b, true).multiply(dispatcher, CHECKS, Estimator.PLAIN, out);
  }

  /** Waits for work in progress and frees the devices, with every matrix still loaded on them. */
  @Override
  public void close() {
    dispatcher.close();
  }
}
