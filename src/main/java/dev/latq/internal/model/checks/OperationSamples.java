package dev.latq.internal.model.checks;

import static dev.latq.internal.device.ElementType.FLOAT;
import static dev.latq.internal.device.ElementType.INT;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.cache.Centring;
import dev.latq.internal.model.cache.Turns;
import dev.latq.internal.model.config.Activation;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.operations.AddAndNorm;
import dev.latq.internal.model.operations.Adjust;
import dev.latq.internal.model.operations.Attend;
import dev.latq.internal.model.operations.Copy;
import dev.latq.internal.model.operations.Gate;
import dev.latq.internal.model.operations.Joiner;
import dev.latq.internal.model.operations.LayerCache;
import dev.latq.internal.model.operations.Norm;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.model.operations.WriteCache;
import dev.latq.internal.model.weights.FloatLinear;
import dev.latq.internal.model.weights.Linear;
import dev.latq.internal.product.DeviceMatrix;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * Runs each operation of a model on seeded numbers, for a twin to compare: in {@code latq verify},
 * and before a device is trusted with a model.
 */
public final class OperationSamples implements AutoCloseable {
  /**
   * What arithmetic differs on, if anything: zeros, denormals, the bounds and what is past them.
   */
  private static final float[] AWKWARD = {
    0f,
    -0f,
    Float.MIN_VALUE,
    -1e-39f,
    0x1p-50f,
    -0x1.fffffep-51f,
    3e-9f,
    25000f,
    -0x1p50f,
    1e30f,
    Float.NEGATIVE_INFINITY,
    Float.NaN
  };

  private final Device device;
  private final Stream stream;
  private final List<DeviceTensor> owned = new ArrayList<>();
  private final Random random = new Random(1);

  public OperationSamples(Device device) {
    this.device = device;
    stream = device.open();
  }

  /** Norms, gates and biases on rows of a length. */
  public void rows(int width) {
    int tokens = 4;
    DeviceTensor residual = floats(tokens, width, false);
    DeviceTensor normed = floats(tokens, width, false);
    for (boolean adds : new boolean[] {false, true}) {
      DeviceTensor branch = floats(tokens, width, true);
      stream.add(
          new AddAndNorm(
              branch, adds ? norm(width) : null, 0.7f, adds, residual, norm(width), normed));
    }
    for (Activation activation : Activation.values()) {
      stream.add(new Gate(floats(tokens, width, true), floats(tokens, width, true), activation));
    }
    stream.add(new Adjust(floats(tokens, width, true), floats(1, width, false), 1, 0));
    stream.add(new Adjust(floats(tokens, width, true), null, 4, 30));
    stream.add(new Copy(noise(tokens, width), noise(tokens, width)));
  }

  /**
   * Two sequences write and read a cache whose pages start as noise.
   *
   * @param group the query heads of a key head
   * @param pairs of channels that RoPE turns
   * @param extras whether there are norms, a cap and a window
   * @param length of the longer sequence; from 65 on it has a second page
   */
  public void attention(PageLayout layout, int group, int pairs, boolean extras, int length) {
    int pages = PageLayout.pagesFor(length);
    int shorter = 4;
    int tokens = length + shorter;
    // The pages of the longer sequence run backwards, and the other's comes after them.
    int[] places = new int[2 * tokens + pages + 1];
    int[] positions = new int[tokens];
    for (int token = 0; token < tokens; token++) {
      positions[token] = token < shorter ? token : tokens - 1 - token;
      places[2 * token] = positions[token];
      places[2 * token + 1] = 2 * tokens + (token < shorter ? pages : 0);
    }
    for (int page = 0; page <= pages; page++) {
      places[2 * tokens + page] = page < pages ? pages - 1 - page : pages;
    }
    Rope rope =
        new Rope(IntStream.range(0, pairs).mapToObj(i -> 1.0 / (1 + i * i * i)).toList(), 1.1);
    int keys = layout.keyHeads() * layout.width();
    DeviceTensor centring = own(Centring.tensor(device, layout));
    Centring.guessed(layout, rope, gaussian(keys), gaussian(keys), gaussian(layout.width()), null)
        .write(stream, centring);
    DeviceTensor pool = noise(pages + 1, layout.pageBytes() / Integer.BYTES);

    Norm norm = extras ? norm(layout.width()) : null;
    // First all tokens, of which the shorter sequence and the end of the longer one ask. Then one.
    for (int count : new int[] {tokens, 1}) {
      DeviceTensor turns = own(device.tensor(FLOAT, count, LayerCache.TURN_ROWS * layout.padded()));
      new Turns(rope, layout).write(stream, Arrays.copyOf(positions, count), turns);
      LayerCache cache = new LayerCache(layout, pool, centring, ints(places), turns, pairs);
      boolean awkward = count > 1;
      int asking = Math.min(count, shorter + Math.min(length, 2 + length / 8));
      stream.add(
          new Attend(
              floats(asking, group * keys, awkward),
              norm,
              new WriteCache(
                  floats(count, keys, awkward), floats(count, keys, awkward), norm, cache),
              extras ? length / 4 + 1 : Integer.MAX_VALUE,
              0.1f,
              extras ? 5 : 0,
              floats(asking, group * keys, false)));
      positions[0] = places[0] = length - 1;
      places[1] = 2 * tokens;
    }
  }

  /** Products and rows of a matrix that is kept as floats, from its second row on. */
  public void floatMatrix(FloatType type, int rows, int columns) {
    ByteBuffer values =
        ByteBuffer.allocate((1 + rows) * columns * type.bytes).order(ByteOrder.LITTLE_ENDIAN);
    while (values.hasRemaining()) {
      // Any bits but the exponent's highest, so that all are finite.
      values.putShort((short) (random.nextInt() & 0xbfff));
    }
    try (FloatLinear matrix =
        new FloatLinear(device, RowSource.of(type, values.flip(), 1 + rows, columns), 1, rows)) {
      for (int vectors : new int[] {1, 6}) {
        Linear.multiply(
            stream,
            List.of(matrix),
            floats(vectors, columns, false),
            List.of(floats(vectors, rows, false)));
      }
      matrix.readRows(stream, ints(new int[] {rows - 1, 0, rows / 2}), floats(3, columns, false));
      stream.finish();
    }
  }

  /** Norms and gates whose results go straight into products, with one matrix and with three. */
  public void feeding(DeviceMatrix matrix, int tokens) {
    int width = matrix.columns();
    DeviceTensor rows = floats(tokens, width, false);
    for (int count = 1; count <= 3; count++) {
      Operation step =
          count == 1
              ? new Gate(rows, floats(tokens, width, tokens > 3), Activation.GELU_TANH)
              : new AddAndNorm(
                  floats(tokens, width, tokens > 3),
                  count == 2 ? norm(width) : null,
                  0.7f,
                  count == 3,
                  floats(tokens, width, false),
                  norm(width),
                  rows);
      List<DeviceTensor> outputs =
          IntStream.range(0, count).mapToObj(i -> floats(tokens, matrix.rows(), false)).toList();
      DeviceTensor last = floats(tokens, matrix.rows(), false);
      Joiner.join(
          stream,
          commands -> {
            commands.add(step);
            DeviceMatrix.multiply(
                commands, Collections.nCopies(outputs.size(), matrix), rows, outputs);
            // And a product that no step feeds.
            DeviceMatrix.multiply(commands, List.of(matrix), rows, List.of(last));
          });
    }
    stream.finish();
  }

  private Norm norm(int width) {
    return new Norm(floats(1, width, false), 1e-6f);
  }

  private float[] gaussian(int count) {
    float[] values = new float[count];
    for (int i = 0; i < count; i++) {
      values[i] = (float) random.nextGaussian();
    }
    return values;
  }

  /** If awkward, rows 1 to 3 are zero, tiny, and strewn with awkward numbers. */
  private DeviceTensor floats(int rows, int columns, boolean awkward) {
    float[] values = gaussian(rows * columns);
    for (int j = 0; awkward && j < columns; j++) {
      values[columns + j] = 0;
      values[2 * columns + j] *= 1e-14f;
      if (random.nextInt(3) == 0) {
        values[3 * columns + j] = AWKWARD[random.nextInt(AWKWARD.length)];
      }
    }
    DeviceTensor tensor = own(device.tensor(FLOAT, rows, columns));
    stream.write(tensor, into -> into.asFloatBuffer().put(values));
    return tensor;
  }

  private DeviceTensor noise(int rows, int columns) {
    return ints(random.ints((long) rows * columns).toArray()).shaped(rows, columns);
  }

  private DeviceTensor ints(int[] values) {
    DeviceTensor tensor = own(device.tensor(INT, 1, values.length));
    stream.write(tensor, into -> into.asIntBuffer().put(values));
    return tensor;
  }

  private DeviceTensor own(DeviceTensor tensor) {
    owned.add(tensor);
    return tensor;
  }

  @Override
  public void close() {
    stream.close();
    owned.forEach(DeviceTensor::close);
  }
}
