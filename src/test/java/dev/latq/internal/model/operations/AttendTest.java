package dev.latq.internal.model.operations;

import static dev.latq.internal.device.ElementType.FLOAT;
import static dev.latq.internal.device.ElementType.INT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.batch.Weights;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.model.cache.Centring;
import dev.latq.internal.model.cache.Turns;
import dev.latq.internal.model.config.Rope;
import java.util.Arrays;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The specification against attention in doubles, for the last token of a text. */
class AttendTest {
  private static final int WIDTH = 64;
  private static final int PAIRS = WIDTH / 2;
  private static final Rope ROPE =
      new Rope(
          IntStream.range(0, PAIRS).mapToObj(i -> Math.pow(1e6, -i / (double) PAIRS)).toList(), 1);

  private int length;
  private float[] query;
  private float[] keys;
  private float[] values;

  private void gaussian(int tokens) {
    length = tokens;
    query = Weights.gaussian(1, WIDTH);
    keys = Weights.gaussian(2, (long) tokens * WIDTH);
    values = Weights.gaussian(3, (long) tokens * WIDTH);
  }

  @ParameterizedTest
  @CsvSource({
    "8, 1, 9999, 0, 1e-10",
    "4, 2, 1, 0, 1e-10",
    "8, 65, 9999, 0, 2e-4",
    "8, 66, 65, 0, 2e-4",
    "8, 300, 70, 1.5, 2e-4",
    "4, 300, 9999, 0, 0.03"
  })
  void agreesWithDoubles(int bits, int tokens, int window, float cap, double error) {
    gaussian(tokens);
    assertThat(Weights.relativeError(coded(bits, window, cap, null), exact(window, cap)))
        .isLessThan(error);
  }

  /** One token takes most of the weight, and each of the others under 2^-15 of that. */
  @Test
  void aLongTextIsNotLostBesideAHeavyToken() {
    gaussian(8000);
    int slow = PAIRS - 1;
    Arrays.fill(query, 0);
    query[slow] = 8;
    keys[WIDTH + slow] = 12;
    Arrays.fill(values, WIDTH, 2 * WIDTH, 0.01f);
    for (int position = 2; position < length; position++) {
      values[position * WIDTH] += 3;
    }
    assertThat(Weights.relativeError(coded(8, length, 0, null), exact(length, 0))).isLessThan(2e-3);
  }

  /** Qwen2's keys have such biases, and RoPE turns them far in a long text. */
  @Test
  void aHugeKeyBiasIsTakenOff() {
    gaussian(3000);
    float[] bias = new float[WIDTH];
    bias[20] = 600;
    query[20] = 0.01f;
    query[20 + PAIRS] = 0.01f;
    for (int position = 0; position < length; position++) {
      keys[position * WIDTH + 20] += bias[20];
    }
    float[] exact = exact(length, 0);
    assertThat(Weights.relativeError(coded(8, length, 0, bias), exact)).isLessThan(3e-4);
    assertThat(Weights.relativeError(coded(8, length, 0, null), exact)).isGreaterThan(1e-2);
  }

  /** The first pair turns by a radian from one token to the next. */
  @Test
  void fourBitsFollowAMeanThatTurnsFast() {
    gaussian(300);
    float[] bias = new float[WIDTH];
    bias[0] = 30;
    query[0] = 0.2f;
    query[PAIRS] = 0.2f;
    for (int position = 0; position < length; position++) {
      keys[position * WIDTH] += bias[0];
    }
    float[] exact = exact(length, 0);
    assertThat(Weights.relativeError(coded(4, length, 0, bias), exact)).isLessThan(0.03);
    assertThat(Weights.relativeError(coded(4, length, 0, null), exact)).isGreaterThan(0.06);
  }

  @Test
  void wholePagesOfFourBitsTakeLessThanFourAndAHalf() {
    for (int width : new int[] {64, 128, 256}) {
      for (int tokens = 64; tokens < 9999; tokens += 64) {
        double bits = 8.0 * PageLayout.pagesFor(tokens) * new PageLayout(1, width, 4).pageBytes();
        assertThat(bits / (2 * width * tokens)).isLessThan(4.5);
      }
    }
  }

  private float[] exact(int window, float cap) {
    double[] q = turned(query, 0, length - 1);
    double[] total = new double[WIDTH];
    double mass = 0;
    for (int position = Math.max(0, length - window); position < length; position++) {
      double[] k = turned(keys, position * WIDTH, position);
      double score = IntStream.range(0, WIDTH).mapToDouble(j -> q[j] * k[j]).sum() / 8;
      double weight = Math.exp(cap == 0 ? score : cap * Math.tanh(score / cap));
      mass += weight;
      for (int j = 0; j < WIDTH; j++) {
        total[j] += weight * values[position * WIDTH + j];
      }
    }
    float[] result = new float[WIDTH];
    for (int j = 0; j < WIDTH; j++) {
      result[j] = (float) (total[j] / mass);
    }
    return result;
  }

  private static double[] turned(float[] x, int start, int position) {
    double[] turned = new double[WIDTH];
    for (int i = 0; i < PAIRS; i++) {
      double angle = position * ROPE.frequencies().get(i);
      turned[i] = x[start + i] * Math.cos(angle) - x[start + PAIRS + i] * Math.sin(angle);
      turned[PAIRS + i] = x[start + PAIRS + i] * Math.cos(angle) + x[start + i] * Math.sin(angle);
    }
    return turned;
  }

  private float[] coded(int bits, int window, float cap, float[] keyBias) {
    PageLayout layout = new PageLayout(1, WIDTH, bits);
    int pages = PageLayout.pagesFor(length);
    try (Device device = JavaDevice.reference();
        Stream stream = device.open()) {
      DeviceTensor pool = device.tensor(INT, pages, layout.pageBytes() / 4);
      DeviceTensor centring = Centring.tensor(device, layout);
      Centring.guessed(layout, ROPE, keyBias, null, null, null).write(stream, centring);
      Function<int[], LayerCache> cacheOf =
          positions -> {
            DeviceTensor turns =
                device.tensor(FLOAT, positions.length, LayerCache.TURN_ROWS * WIDTH);
            new Turns(ROPE, layout).write(stream, positions, turns);
            DeviceTensor places = device.tensor(INT, 1, 2 * positions.length + pages);
            stream.write(
                places,
                into -> {
                  Arrays.stream(positions)
                      .forEach(p -> into.putInt(p).putInt(2 * positions.length));
                  IntStream.range(0, pages).forEach(into::putInt);
                });
            return new LayerCache(layout, pool, centring, places, turns, PAIRS);
          };
      stream.add(
          new WriteCache(
              upload(stream, keys),
              upload(stream, values),
              null,
              cacheOf.apply(IntStream.range(0, length).toArray())));
      DeviceTensor output = device.tensor(FLOAT, 1, WIDTH);
      stream.add(
          new Attend(
              upload(stream, query),
              null,
              new WriteCache(
                  upload(stream, last(keys)),
                  upload(stream, last(values)),
                  null,
                  cacheOf.apply(new int[] {length - 1})),
              window,
              0.125f,
              cap,
              output));
      float[] result = new float[WIDTH];
      stream.read(output).asFloatBuffer().get(result);
      return result;
    }
  }

  private static float[] last(float[] rows) {
    return Arrays.copyOfRange(rows, rows.length - WIDTH, rows.length);
  }

  private static DeviceTensor upload(Stream stream, float[] rows) {
    return stream
        .device()
        .constantTensor(FLOAT, rows.length / WIDTH, WIDTH, into -> into.asFloatBuffer().put(rows));
  }
}
