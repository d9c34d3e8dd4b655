package dev.latq.internal.model.config;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;

/**
 * A decoder of any known architecture, as plain data. It computes
 *
 * <pre>
 * x = embedding[token] * embeddingScale
 * for each layer: see {@link Layer}
 * logits = cap(head(norm(x, finalNorm)) * logitScale, logitCap)
 *
 * norm(x, w) = x / sqrt(mean(x * x) + normEpsilon) * (normOffset + w)
 * cap(x, c)  = c * tanh(x / c), or x if c is 0
 * </pre>
 *
 * @param architecture the {@code model_type}, for messages
 * @param contextLength the most tokens of a sequence
 * @param ropes the distinct rotations of the layers, so that each needs one table
 * @param head equal to {@code embedding} if the two are tied
 */
public record DecoderConfig(
    String architecture,
    Sizes sizes,
    int contextLength,
    Activation activation,
    Factors factors,
    List<Rope> ropes,
    Projection embedding,
    List<Layer> layers,
    String finalNorm,
    Projection head) {

  /**
   * The lengths of the vectors.
   *
   * @param width of the residual stream
   * @param innerWidth of the feed-forward part
   * @param keyHeads heads of keys and of values. Query head h reads head h / (heads / keyHeads)
   */
  public record Sizes(
      int vocabulary, int width, int innerWidth, int heads, int keyHeads, int headWidth) {}

  /** The constants in the formulas here and in {@link Layer}. */
  public record Factors(
      float normEpsilon,
      float normOffset,
      float embeddingScale,
      float scoreScale,
      float scoreCap,
      float residualScale,
      float logitScale,
      float logitCap) {}

  /**
   * Describes the model in a folder, or refuses it by the name of what is unknown.
   *
   * @param shapes of all of the folder's tensors, by name. Every tensor that the result names is
   *     among them, in the right shape
   * @param contextLength if empty, the longest that the model allows. It also chooses between the
   *     two sets of factors of longrope: see {@link Rope}
   */
  public static DecoderConfig read(
      Path folder, Map<String, List<Long>> shapes, OptionalInt contextLength) {
    return new ConfigReader(folder).describe(shapes, contextLength);
  }

  /** The longest context of the model in a folder. It refuses the same settings as the above. */
  public static int longestContext(Path folder) {
    return new ConfigReader(folder).longestContext();
  }

  /** The same model, with its embeddings for a head. */
  public DecoderConfig withTiedHead() {
    return new DecoderConfig(
        architecture,
        sizes,
        contextLength,
        activation,
        factors,
        ropes,
        embedding,
        layers,
        finalNorm,
        embedding);
  }

  public boolean hasTiedHead() {
    return head.equals(embedding);
  }
}
