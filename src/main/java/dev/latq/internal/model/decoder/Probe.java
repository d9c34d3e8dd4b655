package dev.latq.internal.model.decoder;

import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.device.Stream;
import dev.latq.internal.model.cache.Centring;
import dev.latq.internal.model.operations.Norm;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.jspecify.annotations.Nullable;

/**
 * A fixed run of tokens that a model with a 4-bit cache reads as it loads, to show each layer's
 * usual queries and keys.
 */
final class Probe {
  static final int TOKENS = 64;

  private Probe() {}

  /**
   * Vocabularies list frequent tokens first, after their bytes, so ids that are spread evenly on a
   * logarithmic scale have about the frequencies of text.
   */
  static int[] tokens(int vocabulary) {
    Random random = new Random(1);
    int[] tokens = new int[TOKENS];
    Arrays.setAll(
        tokens, i -> (int) ((vocabulary - 1) * StrictMath.pow(256, -random.nextDouble())));
    return tokens;
  }

  /** Waits for a layer's projections of these tokens. */
  static Centring measure(Stream stream, Blueprint blueprint, DeviceLayer layer, Activations x) {
    List<ByteBuffer> read = stream.read(List.of(x.queries(), x.keys()));
    float epsilon = blueprint.config().factors().normEpsilon();
    return layer
        .guessCentring(blueprint.layout(), blueprint.rope(layer.layer()))
        .measured(
            heads(read.get(0), layer.weights().values(layer.layer().queryNorm()), epsilon),
            heads(read.get(1), layer.weights().values(layer.layer().keyNorm()), epsilon));
  }

  private static float[][] heads(ByteBuffer bytes, float @Nullable [] norm, float epsilon) {
    FloatBuffer floats = bytes.asFloatBuffer();
    int columns = floats.limit() / TOKENS;
    float[][] rows = new float[TOKENS][columns];
    for (int token = 0; token < TOKENS; token++) {
      float[] row = rows[token];
      for (int j = 0; j < columns; j++) {
        row[j] = bounded(floats.get(token * columns + j));
      }
      for (int first = 0; norm != null && first < columns; first += norm.length) {
        float[] head = Arrays.copyOfRange(row, first, first + norm.length);
        Norm.apply(head, norm, epsilon);
        System.arraycopy(head, 0, row, first, head.length);
      }
    }
    return rows;
  }
}
