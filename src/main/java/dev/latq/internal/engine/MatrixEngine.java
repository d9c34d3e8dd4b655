package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.device.Device;
import dev.latq.internal.engine.calibration.ColumnScaling;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.check.Checker;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MemoryMatrix;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.product.DeviceMatrix;
import dev.latq.internal.product.PanelLayout;
import dev.latq.internal.rows.Factors;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Encodes, decodes and multiplies whole matrices on some devices. Thread-safe. */
public final class MatrixEngine implements AutoCloseable {

  private final Dispatcher dispatcher;

  MatrixEngine(Dispatcher dispatcher) {
    this.dispatcher = dispatcher;
  }

  /** Opens {@code auto}, {@code cpu}, {@code opencl} or {@code opencl:N}, and logs the choice. */
  public static MatrixEngine open(String device) {
    return DeviceChoice.open(device);
  }

  /** Takes over devices, and guards each with self-checks in this process. */
  public static MatrixEngine guarded(List<Device> devices, boolean fallBack) {
    List<ManagedDevice> managed =
        devices.stream().map(each -> new ManagedDevice(each, new Checker(each, null))).toList();
    return new MatrixEngine(new Dispatcher(managed, fallBack ? sameDriver -> List.of() : null));
  }

  /** Takes over one device, with no self-check and no fallback. */
  public static MatrixEngine bare(Device device) {
    return trusting(List.of(device), false);
  }

  /** Takes over devices, with no self-check. */
  public static MatrixEngine trusting(List<Device> devices, boolean fallBack) {
    List<ManagedDevice> managed =
        devices.stream().map(each -> new ManagedDevice(each, null)).toList();
    return new MatrixEngine(new Dispatcher(managed, fallBack ? sameDriver -> List.of() : null));
  }

  public static void checkSpelling(String device) {
    DeviceChoice.checkSpelling(device);
  }

  /** The devices in use now. */
  public String description() {
    return dispatcher.names();
  }

  /** The first of them, to run operations on directly while this engine is open. */
  public Device device() {
    return dispatcher.devices().get(0).device;
  }

  public Dispatcher dispatcher() {
    return dispatcher;
  }

  public static RowFormat rowFormat(Scheme scheme, int columns) {
    CodeChoice choice = Families.choose(scheme);
    return new RowFormat(choice.tuning().code(), columns, choice.kept(columns), scheme.seed());
  }

  public static int columnScaleBytes(Scheme scheme, int rows, int columns) {
    return ColumnScaling.applies(scheme, rows) ? columns : 0;
  }

  /** The memory that a loaded matrix takes on any OpenCL device. */
  public static long residentBytes(RowFormat rowFormat, int rows) {
    return layout(rowFormat).bytes(rows) + 12L * Factors.stride(rows);
  }

  private static PanelLayout layout(RowFormat rowFormat) {
    return Families.operations(rowFormat.code()).layout(rowFormat);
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
    return encode(source, scheme, Families.choose(scheme), moments, sink);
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
    return Encoder.encode(dispatcher, source, scheme, choice, moments, sink);
  }

  /** Codes a matrix into memory. */
  public CodedMatrix encode(RowSource source, Scheme scheme, @Nullable RowSource moments) {
    List<CodedRows> chunks = new ArrayList<>();
    return new MemoryMatrix(encode(source, scheme, moments, chunks::add).header(), chunks);
  }

  public void decode(CodedMatrix matrix, int firstRow, int count, RowSink sink) {
    new Decoder(matrix, Estimator.PLAIN).run(dispatcher, firstRow, count, sink);
  }

  public Resident load(CodedMatrix matrix) {
    return load(matrix, 0, matrix.header().rows(), reader -> reader.accept(matrix));
  }

  /** Loads a run of rows as a matrix of its own. Only the origin is used after this call. */
  public Resident load(CodedMatrix matrix, int firstRow, int count, Origin origin) {
    return new Resident(dispatcher, matrix, new Run(firstRow, count), origin);
  }

  /** Loads a run of rows on one device, which the caller has chosen and checked. */
  public static DeviceMatrix load(
      ManagedDevice device, CodedMatrix matrix, int firstRow, int count) {
    return load(device, matrix, new Run(firstRow, count), List.of());
  }

  /** The same with the words that {@link DeviceMatrix} takes. */
  public static DeviceMatrix load(
      ManagedDevice device, CodedMatrix matrix, Run rows, List<ByteBuffer> words) {
    return device.run(
        stream ->
            new DeviceMatrix(stream, layout(matrix.header().rowFormat()), matrix, rows, words));
  }

  /** Starts, in the background and on all cores, the checks that will soon be needed. */
  public void prepare(List<Check> checks) {
    dispatcher.devices().forEach(device -> device.prepare(checks));
  }

  /** Writes out[row of b * rows of a + row of a], through a table that uses all of its bytes. */
  public void multiplyByTable(CodedMatrix a, CodedMatrix b, Estimator estimator, float[] out) {
    new TableProduct(a, b, false).multiply(dispatcher, estimator, out);
  }

  /** The same through the published table, whose entries are rounded to whole numbers. */
  public void multiplyByPublishedTable(CodedMatrix a, CodedMatrix b, float[] out) {
    new TableProduct(a, b, true).multiply(dispatcher, Estimator.PLAIN, out);
  }

  /** Waits for work in progress and frees the devices, with every matrix still loaded on them. */
  @Override
  public void close() {
    dispatcher.close();
  }
}
