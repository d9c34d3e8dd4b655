package dev.latq;

import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.testing.Devices;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 5, unit = TimeUnit.MINUTES)
class EngineTest {
  private static final Scheme DEFAULT = Scheme.bits(Scheme.DEFAULT_BITS);
  private static final Matrix WEIGHTS = gaussian(100, 300, 1);
  private static final QuantizedMatrix CODED = Devices.JAVA.quantize(WEIGHTS, DEFAULT);

  private final ExecutorService threads = Executors.newCachedThreadPool();

  @AfterEach
  void stopThreads() {
    threads.shutdownNow();
  }

  @Test
  void bothPathsWriteTheSameFileAndItReadsBack(@TempDir Path folder) {
    Matrix weights = gaussian(1100, 4000, 2);
    Devices.JAVA.quantize(weights, DEFAULT).save(folder.resolve("java.latq"));
    QuantizedMatrix coded = Devices.openCl().quantize(weights, DEFAULT);
    coded.save(folder.resolve("opencl.latq"));
    assertThat(folder.resolve("opencl.latq")).hasSameBinaryContentAs(folder.resolve("java.latq"));
    float[] whole = Devices.openCl().dequantize(coded).values();
    QuantizedMatrix read = QuantizedMatrix.read(folder.resolve("java.latq"));
    assertThat(Devices.JAVA.dequantize(read, 520, 9).values())
        .isEqualTo(Arrays.copyOfRange(whole, 520 * 4000, 529 * 4000));
  }

  @Test
  void manyThreadsShareTwoEnginesAndOneMatrix() throws Exception {
    try (Engine second = Engine.open("opencl:0");
        LoadedMatrix shared = second.load(CODED)) {
      List<Callable<Object>> jobs = new ArrayList<>();
      for (int thread = 0; thread < 12; thread++) {
        Engine engine = thread % 2 == 0 ? second : Devices.openCl();
        Matrix x = gaussian(1 + thread, 300, thread);
        float[] expected = product(Devices.JAVA, CODED, x, Estimator.PLAIN);
        jobs.add(
            () -> {
              for (int round = 0; round < 30; round++) {
                float[] out = new float[expected.length];
                shared.multiply(x.values(), out);
                assertThat(out).isEqualTo(expected);
                assertThat(product(engine, engine.quantize(WEIGHTS, DEFAULT), x, Estimator.PLAIN))
                    .isEqualTo(expected);
              }
              return x;
            });
      }
      for (Future<Object> job : threads.invokeAll(jobs)) {
        job.get();
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"cpu", "opencl"})
  void useAfterCloseIsAnErrorAndClosingTwiceIsNot(String device) {
    Engine engine = Engine.open(device);
    LoadedMatrix closed = engine.load(CODED);
    LoadedMatrix orphan = engine.load(CODED);
    closed.close();
    closed.close();
    assertThatIllegalStateException()
        .isThrownBy(() -> closed.multiply(new float[300], new float[100]));
    engine.close();
    engine.close();
    assertThatIllegalStateException()
        .isThrownBy(() -> orphan.multiply(new float[300], new float[100]));
    assertThatIllegalStateException().isThrownBy(() -> engine.quantize(WEIGHTS, DEFAULT));
    assertThatIllegalStateException().isThrownBy(() -> engine.load(CODED));
    orphan.close();
  }

  @Test
  void closingWaitsForProductsInProgress() throws Exception {
    Matrix x = gaussian(9, 300, 3);
    float[] expected = product(Devices.JAVA, CODED, x, Estimator.PLAIN);
    Engine engine = Engine.open("opencl");
    LoadedMatrix layer = engine.load(CODED);
    CountDownLatch running = new CountDownLatch(200);
    Runnable untilClosed =
        () -> {
          while (true) {
            float[] out = new float[expected.length];
            layer.multiply(x.values(), out);
            running.countDown();
            assertThat(out).isEqualTo(expected);
          }
        };
    List<Future<?>> jobs = List.of(threads.submit(untilClosed), threads.submit(untilClosed));
    running.await();
    engine.close();
    for (Future<?> job : jobs) {
      assertThatThrownBy(job::get).hasCauseInstanceOf(IllegalStateException.class);
    }
  }

  @ParameterizedTest
  @ValueSource(doubles = {2.125, 3.125, 4.125})
  void aLoadedMatrixIsLittleLargerThanItsFile(double bits) {
    QuantizedMatrix coded =
        Devices.JAVA.quantize(gaussian(64, 4096, 4), Scheme.bits(bits).withColumnScales(false));
    try (LoadedMatrix layer = Devices.openCl().load(coded)) {
      assertThat(8.0 * layer.residentBytes() / 64 / 4096 - coded.bitsPerWeight())
          .isBetween(0.0, 0.6);
    }
  }

  @Test
  void aWarmProductAllocatesNoBuffers() {
    var counter = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
    float[] x = gaussian(200, 300, 5).values();
    float[] out = new float[200 * 100];
    try (LoadedMatrix layer = Devices.openCl().load(CODED)) {
      layer.multiply(x, out);
      long before = counter.getCurrentThreadAllocatedBytes();
      layer.multiply(x, out);
      assertThat(counter.getCurrentThreadAllocatedBytes() - before).isLessThan(out.length);
    }
  }

  @Test
  void badArgumentsSayWhatWasExpected() {
    Matrix broken = gaussian(600, 4096, 6);
    broken.values()[555 * 4096 + 7] = Float.POSITIVE_INFINITY;
    assertThatThrownBy(() -> Devices.openCl().quantize(broken, DEFAULT))
        .isInstanceOf(LatqException.class)
        .hasMessageContaining("row 555, column 7 is Infinity");
    try (LoadedMatrix layer = Devices.JAVA.load(CODED)) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> layer.multiply(new float[301], new float[100]))
          .withMessageContaining("multiple of 300");
      assertThatIllegalArgumentException()
          .isThrownBy(() -> layer.multiply(new float[600], new float[100]))
          .withMessageContaining("must hold 200");
    }
    assertThatThrownBy(
            () -> Devices.JAVA.multiplyByTable(CODED, CODED, new float[10_000], Estimator.PLAIN))
        .hasMessageContaining("1024 codewords");
    assertThatIllegalArgumentException().isThrownBy(() -> Scheme.bits(Double.NaN));
    assertThatIllegalArgumentException().isThrownBy(() -> Matrix.of(2, 3, new float[5]));
    assertThatIllegalArgumentException().isThrownBy(() -> Engine.open("gpu"));
    assertThatThrownBy(() -> Engine.open("opencl:99"))
        .hasMessageContaining("take one of [opencl:0");
  }
}
