package gpt2;

import static gpt2.Vectors.add;
import static gpt2.Vectors.gelu;

import dev.latq.Engine;
import dev.latq.QuantizedModel;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/** The model. It is immutable, so threads may share it, each with a {@link Cache} of its own. */
public final class Gpt2 {
  final Config config;
  private final Linear tokens;
  private final Linear positions;
  private final List<Block> blocks;
  private final Step lastNorm;
  private final Linear head;

  /** Loads a quantized folder. Closing the engine frees the model. */
  public Gpt2(Engine engine, Path folder) throws IOException {
    try (QuantizedModel files = QuantizedModel.open(folder)) {
      config = Config.read(folder);
      Weights weights = new Weights(engine, files);
      tokens = weights.table("wte.weight");
      positions = weights.table("wpe.weight");
      blocks = IntStream.range(0, config.layers()).mapToObj(i -> block(weights, "h." + i)).toList();
      lastNorm = norm(weights, "ln_f");
      head = config.tiedHead() ? tokens : weights.table("lm_head.weight");
    }
  }

  /** Starts a text. */
  public Cache newCache() {
    return new Cache(config);
  }

  /** Adds some tokens to a text, and returns the logits of the token that comes next. */
  public float[] next(Cache cache, int... added) {
    int end = cache.length() + added.length;
    if (added.length == 0 || end > config.context()) {
      throw new IllegalArgumentException(
          "the model takes 1 to %s tokens, and the text has %s. Shorten it."
              .formatted(config.context(), end));
    }
    int[] places = IntStream.range(cache.length(), end).toArray();
    float[] x = add(tokens.lookUp(added), positions.lookUp(places));
    for (int i = 0; i < blocks.size(); i++) {
      x = blocks.get(i).apply(x, cache.layers.get(i));
    }
    float[] last = Arrays.copyOfRange(x, x.length - config.width(), x.length);
    return head.times(lastNorm.apply(last));
  }

  int vocabulary() {
    return tokens.rows();
  }

  /** Makes a new vector from each token's, and leaves its input as it was. */
  private interface Step extends UnaryOperator<float[]> {}

  private record Block(Step norm1, Step project, Step mix, Step norm2, Step widen, Step narrow) {
    float[] apply(float[] input, Cache.Layer cache) {
      float[] x = add(mix.apply(cache.attend(project.apply(norm1.apply(input)))), input);
      return add(narrow.apply(gelu(widen.apply(norm2.apply(x)))), x);
    }
  }

  private Block block(Weights weights, String name) {
    return new Block(
        norm(weights, name + ".ln_1"),
        dense(weights, name + ".attn.c_attn"),
        dense(weights, name + ".attn.c_proj"),
        norm(weights, name + ".ln_2"),
        dense(weights, name + ".mlp.c_fc"),
        dense(weights, name + ".mlp.c_proj"));
  }

  private static Step dense(Weights weights, String name) {
    Linear matrix = weights.layer(name + ".weight");
    float[] bias = weights.vector(name + ".bias");
    return x -> add(matrix.times(x), bias);
  }

  private Step norm(Weights weights, String name) {
    float[] gain = weights.vector(name + ".weight");
    float[] bias = weights.vector(name + ".bias");
    return x -> add(Vectors.normalised(x, gain, config.epsilon()), bias);
  }
}
