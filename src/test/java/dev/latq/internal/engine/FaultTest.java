package dev.latq.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.driver.Meter;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import dev.latq.testing.Devices;
import dev.latq.testing.Intercepted;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.LoggerFactory;

/** Devices that are small, several, or that fail. */
class FaultTest {
  /** Three chunks. */
  private static final RowSource WEIGHTS = Samples.gaussian(1100, 4096, 1);

  private static final Scheme E8 = Scheme.bits(Scheme.DEFAULT_BITS);

  private static final List<Object> EXPECTED = job(MatrixEngine.bare(JavaDevice.reference()));

  private final Logger logger = (Logger) LoggerFactory.getLogger(Dispatcher.class);
  private final ListAppender<ILoggingEvent> log = new ListAppender<>();

  @BeforeEach
  void listen() {
    log.start();
    logger.addAppender(log);
  }

  @AfterEach
  void stopListening() {
    logger.detachAppender(log);
  }

  /**
   * Encodes, decodes, loads and multiplies twice; closes the engine and returns hashes of it all.
   */
  private static List<Object> job(MatrixEngine matrices) {
    try (matrices) {
      List<Object> results = new ArrayList<>();
      CodedMatrix matrix = matrices.encode(WEIGHTS, Scheme.bits(Scheme.DEFAULT_BITS), null);
      results.add(Arrays.hashCode(matrix.read(0, WEIGHTS.rows()).digits()));
      results.add(matrix.header().steps());
      matrices.decode(
          matrix, 0, WEIGHTS.rows(), (first, rows) -> results.add(Arrays.hashCode(rows)));
      try (Resident resident = matrices.load(matrix)) {
        for (int vectors : new int[] {1, 20}) {
          float[] out = new float[vectors * WEIGHTS.rows()];
          resident.multiply(Samples.gaussian(vectors, 4096, 2), Estimator.PLAIN, out);
          results.add(Arrays.hashCode(out));
        }
      }
      return results;
    }
  }

  private static Device device(Settings settings) {
    return new OpenClDevice(Devices.first(), settings);
  }

  /** A device on which all work fails once one operation has been asked for this many times. */
  private static Device dying(Device device, String operation, AtomicInteger callsLeft) {
    return Intercepted.device(
        device,
        next -> {
          // A self-check's results are smaller than any of these tests' own.
          DeviceTensor result = next.results().isEmpty() ? null : next.results().get(0).tensor();
          boolean real =
              next.getClass().getSimpleName().equals(operation)
                  && (result.columns == 1100 || result.columns > 10_000);
          if (callsLeft.addAndGet(real ? -1 : 0) <= 0) {
            throw new DeviceException("running kernels gave CL_OUT_OF_RESOURCES");
          }
        });
  }

  private static Device faulty(String fault) {
    Settings usual = Devices.usual();
    return switch (fault) {
      case "build error" -> device(usual.withEdit(source -> source + "\n#error unsupported"));
      case "mismatch" ->
          device(
              usual.withEdit(
                  source -> source.replace("oddCost < evenCost", "oddCost <= evenCost")));

      case "lost while encoding" -> dying(device(usual), "Quantize", new AtomicInteger(2));
      default -> dying(device(usual), "Multiply", new AtomicInteger(2));
    };
  }

  @ParameterizedTest
  @CsvSource({
    "build error, refused a kernel",
    "mismatch, differs from Java",
    "lost while encoding, CL_OUT_OF_RESOURCES",
    "lost while multiplying, CL_OUT_OF_RESOURCES"
  })
  void aFaultEndsInTheSameBitsAndOneWarningOrInAnError(String fault, String cause) {
    assertThat(job(MatrixEngine.guarded(List.of(faulty(fault)), true))).isEqualTo(EXPECTED);
    assertThat(warnings()).singleElement().asString().contains("opencl:0", cause, "cpu (Java)");
    assertThatThrownBy(() -> job(MatrixEngine.guarded(List.of(faulty(fault)), false)))
        .isExactlyInstanceOf(LatqException.class)
        .hasMessageContainingAll("opencl:0", cause, "Use the device cpu");
  }

  @Test
  void twoDevicesShareTheWork() {
    AtomicInteger first = new AtomicInteger(1000);
    AtomicInteger second = new AtomicInteger(1000);
    List<Device> devices =
        List.of(
            dying(device(Devices.usual()), "Quantize", first),
            dying(device(Devices.usual()), "Quantize", second));
    assertThat(job(MatrixEngine.guarded(devices, false))).isEqualTo(EXPECTED);

    assertThat(List.of(1000 - first.get(), 1000 - second.get())).containsExactlyInAnyOrder(1, 2);
  }

  @Test
  void aMatrixLargerThanOneBufferIsSplit() {
    // Over 32 MiB when resident. The rows repeat, to save time.
    float[] stretch = Samples.gaussian(1 << 20, 3);
    float[] values = new float[15_000 * 4096];
    for (int done = 0; done < values.length; done += stretch.length - 1) {
      System.arraycopy(stretch, 0, values, done, Math.min(stretch.length, values.length - done));
    }
    List<float[]> products = new ArrayList<>();
    for (long limit : new long[] {32 << 20, Integer.MAX_VALUE}) {
      try (MatrixEngine matrices =
              MatrixEngine.guarded(List.of(device(Devices.usual().withLimits(64, limit))), false);
          Resident resident =
              matrices.load(
                  matrices.encode(RowSource.of(values, 15_000, 4096), Scheme.bits(4.125), null))) {
        assertThat(resident.bytes()).isGreaterThan(32 << 20);
        products.add(new float[600 * 15_000]);
        resident.multiply(
            RowSource.of(values, 600, 4096), Estimator.PLAIN, products.get(products.size() - 1));
      }
    }
    assertThat(Arrays.mismatch(products.get(0), products.get(1))).isEqualTo(-1);
  }

  /** Its products with one vector and with several, and some of its rows. */
  private static List<Integer> use(Resident matrix) {
    int rows = matrix.header().rows();
    int columns = matrix.header().columns();
    List<Integer> hashes = new ArrayList<>();
    for (int vectors : new int[] {1, 11}) {
      float[] out = new float[vectors * rows];
      matrix.multiply(Samples.gaussian(vectors, columns, 2), Estimator.PLAIN, out);
      hashes.add(Arrays.hashCode(out));
    }
    float[] picked = new float[4 * columns];
    matrix.readRows(new int[] {rows - 1, 0, rows / 2, rows - 1}, FloatBuffer.wrap(picked));
    hashes.add(Arrays.hashCode(picked));
    return hashes;
  }

  private static CodedMatrix coded(Scheme scheme, int rows, int columns) {
    return Samples.coded(MatrixEngine.rowFormat(scheme, columns), rows, 5);
  }

  private static Resident load(MatrixEngine matrices, CodedMatrix matrix, int first, int count) {
    return matrices.load(matrix, first, count, reader -> reader.accept(matrix));
  }

  private static List<Integer> inJava(CodedMatrix matrix, int first, int count) {
    try (MatrixEngine java = MatrixEngine.bare(JavaDevice.reference())) {
      return use(load(java, matrix, first, count));
    }
  }

  /** Buffers of 256 KiB hold 1024 of these rows, so the run lies in five slabs. */
  @ParameterizedTest
  @CsvSource({"E8, 4.125", "TRELLIS, 4"})
  void productsAndRowsComeFromAcrossSlabs(Lattice lattice, double bits) {
    CodedMatrix matrix = coded(Scheme.bits(bits).withLattice(lattice), 4200, 48);
    Meter meter = new Meter();
    try (MatrixEngine small =
        MatrixEngine.bare(device(Devices.usual().withLimits(64, 1 << 18).withMeter(meter)))) {
      assertThat(use(load(small, matrix, 21, 4170))).isEqualTo(inJava(matrix, 21, 4170));
      assertThat(meter.take())
          .filteredOn(command -> command.name().equals("pickRows"))
          .hasSizeGreaterThan(3);
    }
  }

  @Test
  void everyMatrixLeavesADeviceThatHasFailed() {
    CodedMatrix first = coded(E8, 1100, 48);
    CodedMatrix second = coded(Scheme.bits(4).withLattice(Lattice.TRELLIS), 70, 48);
    AtomicBoolean broken = new AtomicBoolean();
    AtomicInteger servedAfterwards = new AtomicInteger();
    Device device =
        Intercepted.device(
            device(Devices.usual()),
            next -> {
              // It would work again after this one fault, but must not be asked.
              if (broken.get() && servedAfterwards.getAndIncrement() == 0) {
                throw new DeviceException("running kernels gave CL_OUT_OF_RESOURCES");
              }
            });
    try (MatrixEngine matrices = MatrixEngine.guarded(List.of(device), true)) {
      Resident a = matrices.load(first);
      Resident b = matrices.load(second);
      broken.set(true);
      assertThat(use(a)).isEqualTo(inJava(first, 0, 1100));
      assertThat(use(b)).isEqualTo(inJava(second, 0, 70));
      assertThat(servedAfterwards).hasValue(1);
      assertThat(device.usedBytes()).isZero();
      assertThat(warnings()).hasSize(1);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aLackOfMemoryRetiresNoDevice(boolean fallBack) {
    CodedMatrix large = coded(E8, 4000, 1024);
    CodedMatrix small = coded(E8, 100, 1024);
    Device device = device(Devices.usual().withMemory(2 << 20));
    try (MatrixEngine matrices = MatrixEngine.guarded(List.of(device), fallBack)) {
      Resident before = matrices.load(small);
      if (fallBack) {
        assertThat(use(matrices.load(large))).isEqualTo(inJava(large, 0, 4000));
        assertThat(warnings()).singleElement().asString().contains("too little memory", "Java");
      } else {
        assertThatThrownBy(() -> matrices.load(large))
            .isExactlyInstanceOf(LatqException.class)
            .hasMessageContainingAll("opencl:0", "too little memory", "fewer bits");
      }
      assertThatThrownBy(
              () ->
                  before.multiply(
                      Samples.gaussian(900, 1024, 1), Estimator.PLAIN, new float[90_000]))
          .hasMessageContaining("too little memory");
      assertThat(use(before)).isEqualTo(inJava(small, 0, 100));
      assertThat(matrices.description()).startsWith("opencl:0");
      assertThat(device.usedBytes()).isGreaterThan(before.bytes());
    }
  }

  @Test
  void loadsAreSpreadOverEqualDevices() {
    CodedMatrix matrix = coded(E8, 600, 1024);
    List<Device> devices = List.of(device(Devices.usual()), device(Devices.usual()));
    try (MatrixEngine matrices = MatrixEngine.guarded(devices, false)) {
      long bytes = 0;
      for (int i = 0; i < 6; i++) {
        bytes = matrices.load(matrix).bytes();
      }
      matrices.dispatcher().devices().forEach(ManagedDevice::freeIdle);
      for (Device device : devices) {
        assertThat(device.usedBytes() / bytes).isEqualTo(3);
      }
    }
  }

  @Test
  @Timeout(120)
  void aBurstOfThreadsLeavesLittleScratch() throws Exception {
    Device device = device(Devices.usual());
    ExecutorService threads = Executors.newCachedThreadPool();
    try (MatrixEngine matrices = MatrixEngine.bare(device)) {
      Resident matrix = matrices.load(coded(E8, 8192, 48));
      RowSource vectors = Samples.gaussian(32, 48, 1);
      int streams = Math.max(4, Runtime.getRuntime().availableProcessors());
      CountDownLatch start = new CountDownLatch(12 * streams);
      Callable<Object> product =
          () -> {
            start.countDown();
            start.await();
            matrix.multiply(vectors, Estimator.PLAIN, new float[32 * 8192]);
            return start;
          };
      for (Future<Object> each : threads.invokeAll(Collections.nCopies(12 * streams, product))) {
        each.get();
      }
      // Each stream has a mebibyte of products, and one has what the load took.
      assertThat(device.usedBytes()).isLessThan((streams + 4L) << 20);
    } finally {
      threads.shutdownNow();
    }
  }

  @Test
  @Timeout(120)
  void aWarmProductDoesNotWaitForAnotherThreadsCompiler() throws Exception {
    CompletableFuture<Void> compiling = new CompletableFuture<>();
    CompletableFuture<Void> released = new CompletableFuture<>();
    UnaryOperator<String> slow =
        source -> {
          if (source.contains("trellis/arrange.cl")) {
            compiling.complete(null);
            released.join();
          }
          return source;
        };
    try (MatrixEngine matrices =
        MatrixEngine.guarded(List.of(device(Devices.usual().withEdit(slow))), false)) {
      Resident warm = matrices.load(coded(E8, 100, 48));
      List<Integer> expected = use(warm);
      CodedMatrix other = coded(Scheme.bits(4).withLattice(Lattice.TRELLIS), 70, 48);
      CompletableFuture<Resident> cold =
          CompletableFuture.supplyAsync(
              () -> matrices.load(other), task -> new Thread(task).start());
      compiling.get();
      assertThat(use(warm)).isEqualTo(expected);
      released.complete(null);
      assertThat(use(cold.get())).isEqualTo(inJava(other, 0, 70));
    }
  }

  private List<String> warnings() {
    return log.list.stream()
        .filter(event -> event.getLevel().equals(Level.WARN))
        .map(ILoggingEvent::getFormattedMessage)
        .toList();
  }
}
