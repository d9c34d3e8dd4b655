package gpt2;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/** The state of one text: the keys and values of its tokens so far. For one thread at a time. */
public final class Cache {
  final List<Layer> layers;

  Cache(Config config) {
    layers = Stream.generate(() -> new Layer(config)).limit(config.layers()).toList();
  }

  /** The number of tokens so far. */
  public int length() {
    return layers.get(0).keys.size();
  }

  /** What one layer's attention remembers. */
  static final class Layer {
    private final List<float[]> keys = new ArrayList<>();
    private final List<float[]> values = new ArrayList<>();
    private final int width;
    private final int headWidth;

    private Layer(Config config) {
      width = config.width();
      headWidth = width / config.heads();
    }

    /** Takes each new token's query, key and value. A token sees itself and those before it. */
    float[] attend(float[] triples) {
      float[] output = new float[triples.length / 3];
      for (int token = 0; token * width < output.length; token++) {
        int query = 3 * token * width;
        keys.add(Arrays.copyOfRange(triples, query + width, query + 2 * width));
        values.add(Arrays.copyOfRange(triples, query + 2 * width, query + 3 * width));
        for (int head = 0; head < width; head += headWidth) {
          float[] shares = shares(triples, query + head, head);
          for (int seen = 0; seen < shares.length; seen++) {
            float[] value = values.get(seen);
            for (int i = head; i < head + headWidth; i++) {
              output[token * width + i] += shares[seen] * value[i];
            }
          }
        }
      }
      return output;
    }

    /** How one head divides its attention among the tokens so far. */
    private float[] shares(float[] queries, int query, int head) {
      float scale = (float) (1 / Math.sqrt(headWidth));
      float[] scores = new float[keys.size()];
      for (int seen = 0; seen < scores.length; seen++) {
        scores[seen] = scale * Vectors.dot(queries, query, keys.get(seen), head, headWidth);
      }
      return Vectors.softmax(scores);
    }
  }
}
