package dev.latq.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.internal.backend.opencl.OpenClBackend;
import dev.latq.internal.backend.reference.ReferenceBackend;
import dev.latq.internal.engine.device.Dispatcher;
import dev.latq.internal.engine.product.Resident;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import dev.latq.testing.Devices;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.slf4j.LoggerFactory;

/** Devices that are small, several, or that fail. */
class FaultTest {
  /** Three chunks. */
  private static final RowSource WEIGHTS = Samples.gaussian(1100, 4096, 1);

  private static final List<Object> EXPECTED = job(MatrixEngine.bare(new ReferenceBackend()));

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

  private static Backend device(Settings settings) {
    return new OpenClBackend(Devices.first(), settings);
  }

  /** A device on which every stage fails once one stage has been asked for this many times. */
  private record Dying(Backend device, String stage, AtomicInteger callsLeft) implements Backend {
    @Override
    public String name() {
      return device.name();
    }

    @Override
    public long maxBufferBytes() {
      return device.maxBufferBytes();
    }

    @Override
    public Session open() {
      return (Session) dying(Session.class, device.open());
    }

    /** Whether a stage's first argument is too large for a self-check. */
    private static boolean isReal(Object shape) {
      return shape instanceof Planes planes
          ? planes.count() > 10_000
          : ((Panels) shape).rows() == 1100;
    }

    private Object dying(Class<?> type, Object real) {
      return Proxy.newProxyInstance(
          type.getClassLoader(),
          new Class<?>[] {type},
          (proxy, method, arguments) -> {
            int left =
                callsLeft.addAndGet(
                    method.getName().equals(stage) && isReal(arguments[0]) ? -1 : 0);
            if (left <= 0 && !method.getName().equals("close")) {
              throw new DeviceException("running kernels gave CL_OUT_OF_RESOURCES");
            }
            try {
              Object result = method.invoke(real, arguments);
              Class<?> returned = method.getReturnType();
              return returned.getName().endsWith("Stages") ? dying(returned, result) : result;
            } catch (InvocationTargetException e) {
              throw e.getCause();
            }
          });
    }

    @Override
    public void close() {
      device.close();
    }
  }

  private static Backend faulty(String fault) {
    Settings usual = Devices.usual();
    return switch (fault) {
      case "build error" -> device(usual.withEdit(source -> source + "\n#error unsupported"));
      case "mismatch" ->
          device(
              usual.withEdit(
                  source -> source.replace("oddCost < evenCost", "oddCost <= evenCost")));
      case "no memory" -> device(usual.withLimits(1, 1 << 20));

      case "lost while encoding" -> new Dying(device(usual), "quantize", new AtomicInteger(2));
      default -> new Dying(device(usual), "multiply", new AtomicInteger(2));
    };
  }

  @ParameterizedTest
  @CsvSource({
    "build error, refused a kernel",
    "mismatch, differs from Java",
    "no memory, needs a buffer",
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
    List<Backend> devices =
        List.of(
            new Dying(device(Devices.usual()), "quantize", first),
            new Dying(device(Devices.usual()), "quantize", second));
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

  private List<String> warnings() {
    return log.list.stream()
        .filter(event -> event.getLevel().equals(Level.WARN))
        .map(ILoggingEvent::getFormattedMessage)
        .toList();
  }
}
