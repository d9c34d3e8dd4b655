package dev.latq.internal.format.names;

import dev.latq.internal.format.Tensor;
import dev.latq.internal.matrix.Coding;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** What a tensor is to its model, as far as its name, type and shape tell. */
public final class TensorRoles {
  /** In a shorter row, the mean and the scale alone take more than 1.5 bits per weight. */
  public static final int MIN_COLUMNS = 32;

  /** A coded tensor takes about 700 bytes of header, so a smaller one would save little. */
  static final int MIN_WEIGHTS = 4096;

  private static final Pattern BIAS_OR_NORM =
      Pattern.compile("(bias|norm[_0-9]*|(^|[._])ln[_0-9f]*)$");
  private static final Pattern MASK = Pattern.compile("(masks?|tril|triu|attn\\.bias)$");
  private static final Pattern POSITIONS =
      Pattern.compile(
          "(^|[._])(pos(ition(al|s)?)?_?(emb|enc|table)|embed_positions|rel(ative)?_(pos|emb)"
              + "|relative_attention_bias|attn_rel_b)"
              + "|(^|\\.)(wpe|pe|(cos|sin)(_cached?)?|freqs[a-z_]*)$");
  private static final Pattern EMBEDDING =
      Pattern.compile("(^|[._])(wte|shared|emb|embd|embed|embeddings?|embed_(tokens|in))$");
  private static final Pattern HEAD =
      Pattern.compile(
          "(^|[._])(embed_out|lm_head|predictions\\.decoder|output_layer|output_projection)$"
              + "|^(output|proj_out|head|head\\.fc|fc|classifier|score)$");
  private static final Pattern CONV1D = Pattern.compile("(^|\\.)(c_attn|q_attn|c_proj|c_fc)$");
  private static final Set<String> CONV1D_MODELS =
      Set.of("gpt2", "openai-gpt", "imagegpt", "decision_transformer");

  private TensorRoles() {}

  /** Why a tensor is copied by default, or null. With {@code anySize}, never for being small. */
  public static @Nullable String reasonToCopy(Tensor tensor, boolean anySize) {
    List<Long> shape = tensor.shape();
    String name = stem(tensor);
    if (!tensor.dtype().isWeight()) {
      return tensor.dtype().isFp8() ? "FP8 without scales" : "not float weights";
    } else if (tensor.elements() == 0) {
      return "empty";
    } else if (shape.size() < 2) {
      return "scalar or vector";
    } else if (MASK.matcher(name).find()) {
      return "mask";
    } else if (POSITIONS.matcher(name).find()) {
      return "position table";
    } else if (BIAS_OR_NORM.matcher(name).find()) {
      return "bias or norm";
    } else if (anySize) {
      return null;
    } else if (shape.contains(tensor.elements())) {
      return "scalar or vector";
    } else if (shape.get(0) == 1) {
      // A first size of 1 is there to be broadcast over a batch, which no weight matrix is.
      return "broadcast table";
    } else if (tensor.elements() < MIN_WEIGHTS) {
      return "tiny";
    }
    return null;
  }

  /**
   * The row length: the last size of a matrix or a stack of them; all but the first of a kernel.
   */
  public static long columns(Tensor tensor) {
    List<Long> shape = tensor.shape();
    long last = shape.get(shape.size() - 1);
    long rest = tensor.elements() / shape.get(0);
    boolean stack = shape.size() == 3 && last >= MIN_COLUMNS && !stem(tensor).contains("conv");
    return stack || rest > Coding.MAX_COLUMNS ? last : rest;
  }

  public static TensorRole of(Tensor tensor, boolean inModel) {
    List<Long> shape = tensor.shape();
    if (shape.size() > 2) {
      return columns(tensor) == shape.get(shape.size() - 1) && shape.size() == 3
          ? TensorRole.LAYER
          : TensorRole.CONVOLUTION;
    } else if (inModel && EMBEDDING.matcher(stem(tensor)).find()) {
      return TensorRole.EMBEDDING;
    }
    return inModel && HEAD.matcher(stem(tensor)).find() ? TensorRole.HEAD : TensorRole.LAYER;
  }

  /**
   * Whether a model stores its layers as input by output. Other models use GPT-2's names for plain
   * linear layers, but then the widening layers have more rows than columns.
   */
  public static boolean usesConv1d(String modelType, List<Tensor> tensors) {
    return CONV1D_MODELS.contains(modelType)
        || tensors.stream()
            .anyMatch(tensor -> widens(tensor, "c_attn", 3) || widens(tensor, "c_fc", 4));
  }

  private static boolean widens(Tensor tensor, String layer, int factor) {
    List<Long> shape = tensor.shape();
    return shape.size() == 2
        && shape.get(1) == factor * shape.get(0)
        && stem(tensor).endsWith(layer);
  }

  public static boolean isConv1dLayer(Tensor tensor) {
    return CONV1D.matcher(stem(tensor)).find();
  }

  private static String stem(Tensor tensor) {
    String name = tensor.name().toLowerCase(Locale.ROOT);
    return name.endsWith(".weight") ? name.substring(0, name.length() - ".weight".length()) : name;
  }
}
