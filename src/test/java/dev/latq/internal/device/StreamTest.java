package dev.latq.internal.device;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.Estimator;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.device.driver.Meter;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.product.DeviceMatrix;
import dev.latq.internal.rows.Scan;
import dev.latq.testing.Devices;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tensors, streams and lists, and the matrices that queue work on them. */
class StreamTest {
  private static final int SIZE = 576;
  private static final Scheme E8 = Scheme.bits(Scheme.DEFAULT_BITS);
  private static final Scheme TRELLIS = Scheme.bits(4).withLattice(Lattice.TRELLIS);

  private final Meter meter = new Meter();
  private final MatrixEngine matrices =
      MatrixEngine.bare(new OpenClDevice(Devices.first(), Devices.usual().withMeter(meter)));
  private final ManagedDevice managed = matrices.dispatcher().devices().get(0);
  private final Device device = managed.device;
  private final Stream stream = managed.open();

  @AfterEach
  void close() {
    matrices.close();
  }

  private static CodedMatrix coded(Scheme scheme, int rows, int seed) {
    try (MatrixEngine java = MatrixEngine.open("cpu")) {
      return java.encode(Samples.gaussian(rows, SIZE, seed), scheme, null);
    }
  }

  private DeviceMatrix load(CodedMatrix matrix) {
    return MatrixEngine.load(managed, matrix, 0, matrix.header().rows());
  }

  private float[] floats(DeviceTensor tensor) {
    float[] values = new float[tensor.span()];
    stream.read(tensor).asFloatBuffer().get(values);
    return values;
  }

  private List<String> commands() {
    return meter.take().stream()
        .filter(each -> each.kind() == Meter.Kind.LAUNCH || each.kind() == Meter.Kind.WAIT)
        .map(each -> each.name().isEmpty() ? "wait" : each.name())
        .toList();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void twoHundredDependentProductsTakeOneWait(boolean bound) {
    // Scaled so that the vector neither grows nor shrinks.
    float[] weights = Samples.gaussian(SIZE * SIZE, 1);
    for (int i = 0; i < weights.length; i++) {
      weights[i] /= 24;
    }
    CodedMatrix coded = matrices.encode(RowSource.of(weights, SIZE, SIZE), E8, null);
    float[] start = Samples.gaussian(SIZE, 2);
    float[] expected = start.clone();
    try (MatrixEngine java = MatrixEngine.open("cpu")) {
      Resident blocking = java.load(coded);
      for (int i = 0; i < 200; i++) {
        blocking.multiply(RowSource.of(expected.clone(), 1, SIZE), Estimator.PLAIN, expected);
      }
    }
    List<DeviceMatrix> matrix = List.of(load(coded));
    DeviceTensor both = device.tensor(ElementType.FLOAT, 2, SIZE);
    Consumer<Commands> chain =
        commands -> {
          for (int i = 0; i < 200; i++) {
            DeviceMatrix.multiply(
                commands, matrix, both.rows(i % 2, 1), List.of(both.rows(1 - i % 2, 1)));
          }
        };
    Runnable queue = bound ? stream.bind(chain)::run : () -> chain.accept(stream);
    for (int run = 0; run < 2; run++) {
      meter.take();
      stream.write(both.rows(0, 1), into -> into.asFloatBuffer().put(start));
      queue.run();
      assertThat(floats(both.rows(0, 1))).isEqualTo(expected);
    }
    assertThat(commands()).hasSize(401).containsOnlyOnce("wait").endsWith("wait");
  }

  @Test
  void matricesThatShareAnInputShareTheirLaunches() {
    DeviceMatrix queries = load(coded(E8, 70, 1));
    DeviceMatrix keys = load(coded(E8, 33, 2));
    DeviceTensor x = device.tensor(ElementType.FLOAT, 1, SIZE);
    stream.write(x, into -> into.asFloatBuffer().put(Samples.gaussian(SIZE, 3)));
    for (Scheme ofValues : List.of(E8, TRELLIS)) {
      List<DeviceMatrix> all = List.of(queries, load(coded(ofValues, 20, 4)), keys);
      DeviceTensor out = device.tensor(ElementType.FLOAT, 1, 123);
      List<DeviceTensor> views =
          List.of(out.columns(0, 70), out.columns(70, 20), out.columns(90, 33));
      for (int i = 0; i < all.size(); i++) {
        DeviceMatrix.multiply(stream, List.of(all.get(i)), x, List.of(views.get(i)));
      }
      float[] apart = floats(out);
      stream.write(out, into -> into.asFloatBuffer().put(new float[123]));
      meter.take();
      DeviceMatrix.multiply(stream, all, x, views);
      assertThat(floats(out)).isEqualTo(apart);
      assertThat(commands())
          .isEqualTo(
              ofValues.equals(E8)
                  ? List.of("activate", "gemv", "wait")
                  : List.of("activate", "gemv", "gemv", "wait"));
    }
  }

  /** The second write must neither wait for the first scan nor overtake it. */
  @Test
  void aWriteTakesItsPlaceInTheOrder() {
    DeviceTensor words = device.exchangedTensor(ElementType.INT, 64, Scan.WORDS);
    List<DeviceTensor> sums =
        List.of(device.tensor(ElementType.LONG, 64, 1), device.tensor(ElementType.LONG, 64, 1));
    stream.add(new Scan(words, sums.get(0)));
    stream.finish();
    meter.take();
    for (int i = 0; i < 2; i++) {
      int[] content = new int[words.span()];
      Arrays.fill(content, i + 1);
      stream.write(words, into -> into.asIntBuffer().put(content));
      stream.add(new Scan(words, sums.get(i)));
    }
    assertThat(stream.read(sums))
        .extracting(each -> each.getLong(8 * 63) / Scan.WORDS)
        .containsExactly(1L, 2L);
    assertThat(commands()).containsExactly("scan", "scan", "wait");
  }

  /** Without the wait, the kernels would read pages that are gone. */
  @Test
  void aTensorIsFreedOnlyAfterTheWorkThatIsQueuedOnIt() {
    DeviceTensor words = device.tensor(ElementType.INT, 64, Scan.WORDS);
    DeviceTensor sums = device.tensor(ElementType.LONG, 64, 1);
    stream.write(words, into -> into.putInt(0, 7).putInt(4, -7));
    LaunchList list = stream.bind(commands -> commands.add(new Scan(words, sums)));
    list.run();
    long expected = stream.read(sums).getLong(0);
    for (int i = 0; i < 200; i++) {
      list.run();
    }
    words.close();
    assertThat(stream.read(sums).getLong(0)).isEqualTo(expected);
    assertThatIllegalStateException().isThrownBy(list::run).withMessageContaining("closed");
  }

  @Test
  void argumentsAreCheckedWhenTheyAreBound() {
    DeviceTensor words = device.tensor(ElementType.INT, 2, Scan.WORDS);
    DeviceTensor sums = device.tensor(ElementType.LONG, 2, 1);
    Map<Scan, String> wrong =
        Map.of(
            new Scan(words, words), "argument 2 of scan",
            new Scan(words.rows(1, 1), sums), "a view with no offset",
            new Scan(JavaDevice.fast().tensor(ElementType.INT, 2, Scan.WORDS), sums),
                "another device");
    wrong.forEach(
        (scan, cause) ->
            assertThatIllegalArgumentException()
                .isThrownBy(() -> stream.bind(list -> list.add(scan)))
                .withMessageContaining(cause));
    assertThatThrownBy(() -> words.rows(1, 2)).isInstanceOf(IndexOutOfBoundsException.class);
    assertThatIllegalStateException().isThrownBy(words.rows(0, 1)::close);
  }
}
