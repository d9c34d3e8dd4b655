package dev.latq.internal.format.names;

import dev.latq.internal.format.Tensor;
import dev.latq.internal.matrix.RowFormat;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** What each tensor is to its model, by its name, its shape and its share of the model. */
public final class TensorRoles {
  /** In a shorter row, the mean and the scale alone take more than 1.5 bits per weight. */
  public static final int MIN_COLUMNS = 32;

  /** A coded tensor takes about 700 bytes of header, so a smaller one would save little. */
  public static final int MIN_WEIGHTS = 4096;

  /** In float32, this share of the weights adds 0.7% to a model of 4 bits. */
  private static final double COPIED_SHARE = 0.001;

  /** At 8 bits, this share adds 1%. */
  private static final double SENSITIVE_SHARE = 0.01;

  /**
   * A network's first kernels are its smallest. They take slight differences of inputs that are
   * much alike, and a norm then magnifies the result with its noise.
   */
  private static final double SENSITIVE_KERNEL_SHARE = 0.04;

  /** Up to this share, matrices with short rows are copied. */
  private static final double NARROW_SHARE = 0.05;

  /** The fewest words of a vocabulary that is known by its shape alone. */
  private static final int MIN_WORDS = 1000;

  private static final Pattern NUMBERS = Pattern.compile("\\d+");

  private final boolean alone;
  private final Set<Tensor> routers;

  /** The embedding that also is, or may be, the output head. */
  private final @Nullable Tensor tiedHead;

  /** For each tensor, the share of the weights in all families that are no larger than its own. */
  private final Map<Tensor, Double> shares = new HashMap<>();

  private final double narrowShare;
  private final boolean layered;

  /**
   * Looks at a whole model.
   *
   * @param architectures from its configuration; may be empty
   * @param alone whether the one tensor is no part of a model, and is coded whatever its size
   */
  public TensorRoles(List<Tensor> tensors, List<String> architectures, boolean alone) {
    this.alone = alone;
    List<Tensor> weights =
        tensors.stream().filter(tensor -> reasonNeverToCode(tensor) == null).toList();
    routers = Routers.among(tensors);
    layered = weights.stream().anyMatch(TensorRoles::isInLayer);
    boolean generates =
        architectures.isEmpty()
            || architectures.stream().anyMatch(name -> Axes.MODEL_TYPES.is("generator", name));
    tiedHead =
        generates && weights.stream().noneMatch(TensorKind.HEAD::fits)
            ? weights.stream()
                .filter(TensorKind.EMBEDDING::fits)
                .max(Comparator.comparingLong(Tensor::elements))
                .orElse(null)
            : null;
    double total = Math.max(1, elements(weights));
    narrowShare = elements(weights.stream().filter(TensorRoles::isNarrow).toList()) / total;
    // The same tensor of every layer is one family: alone, each layer of a deep model is small.
    Map<Double, List<Tensor>> bySize = new TreeMap<>();
    for (List<Tensor> family :
        weights.stream().collect(Collectors.groupingBy(TensorRoles::family)).values()) {
      bySize.computeIfAbsent(elements(family), size -> new ArrayList<>()).addAll(family);
    }
    double sum = 0;
    for (List<Tensor> equals : bySize.values()) {
      sum += elements(equals);
      for (Tensor tensor : equals) {
        shares.put(tensor, sum / total);
      }
    }
  }

  private static String family(Tensor tensor) {
    return NUMBERS.matcher(tensor.name()).replaceAll("") + tensor.shape();
  }

  private static double elements(List<Tensor> tensors) {
    return tensors.stream().mapToDouble(Tensor::elements).sum();
  }

  private static boolean isNarrow(Tensor tensor) {
    return tensor.shape().size() == 2 && Collections.min(tensor.shape()) < MIN_COLUMNS;
  }

  public boolean isAlone() {
    return alone;
  }

  /** Why a tensor is copied whatever rate is asked for it, or null. */
  public @Nullable String reasonNeverToCode(Tensor tensor) {
    List<Long> shape = tensor.shape();
    if (!tensor.dtype().isWeight()) {
      return tensor.dtype().isFp8() ? "FP8 without scales" : "not float weights";
    } else if (tensor.elements() == 0) {
      return "empty";
    } else if (shape.size() < 2) {
      return "scalar or vector";
    }
    for (TensorKind kind :
        List.of(TensorKind.MASK, TensorKind.POSITION_TABLE, TensorKind.BIAS_OR_NORM)) {
      if (kind.fits(tensor)) {
        return kind.label();
      }
    }
    if (alone) {
      return null;
    } else if (shape.contains(tensor.elements())) {
      return "scalar or vector";
    } else if (shape.get(0) == 1) {
      // A first size of 1 is there to be broadcast over a batch, which no weight matrix is.
      return "broadcast table";
    }
    return tensor.elements() < MIN_WEIGHTS ? "tiny" : null;
  }

  /** Why it is copied unless the user asks for it to be coded, or null. */
  public @Nullable String reasonToSpare(Tensor tensor) {
    if (alone) {
      return null;
    } else if (TensorKind.OPTIMIZER.fits(tensor)) {
      return "optimizer state";
    } else if (routers.contains(tensor)) {
      return "router";
    } else if (TensorKind.SCALES.fits(tensor)) {
      return "scales";
    } else if (TensorKind.TABLE.fits(tensor)) {
      return "sensitive table";
    }
    return shares.getOrDefault(tensor, 1.0) <= COPIED_SHARE ? "small share of the model" : null;
  }

  /** Whether a matrix whose rows are too short is worth coding along its other axis. */
  public boolean isWorthTurning(Tensor tensor) {
    return isNarrow(tensor)
        && Collections.max(tensor.shape()) <= RowFormat.MAX_COLUMNS
        && (TensorKind.FACTOR.fits(tensor) || narrowShare > NARROW_SHARE);
  }

  /** The role of a tensor that is coded. */
  public TensorRole of(Tensor tensor) {
    boolean matrix = tensor.shape().size() == 2 || Axes.isStack(tensor);
    TensorRole plain = matrix ? TensorRole.LAYER : TensorRole.CONVOLUTION;
    if (alone || TensorKind.FACTOR.fits(tensor)) {
      return plain;
    } else if (matrix && TensorKind.EMBEDDING.fits(tensor)) {
      return tensor.equals(tiedHead) ? TensorRole.HEAD : TensorRole.EMBEDDING;
    } else if (matrix && (TensorKind.HEAD.fits(tensor) || hasRowsForWords(tensor))) {
      return TensorRole.HEAD;
    }
    // Narrow matrices are routers, tables and heads, unless the model is made of them.
    boolean sensitive =
        shares.getOrDefault(tensor, 1.0)
                <= (plain == TensorRole.CONVOLUTION ? SENSITIVE_KERNEL_SHARE : SENSITIVE_SHARE)
            || (isNarrow(tensor) && narrowShare <= 0.5);
    return sensitive ? TensorRole.SENSITIVE : plain;
  }

  /** Whether it is a tall matrix outside the numbered layers: an embedding or a head. */
  private boolean hasRowsForWords(Tensor tensor) {
    List<Long> shape = tensor.shape();
    return layered
        && !isInLayer(tensor)
        && shape.size() == 2
        && !isNarrow(tensor)
        && shape.get(0) >= Math.max(MIN_WORDS, 4 * shape.get(1));
  }

  private static boolean isInLayer(Tensor tensor) {
    return NUMBERS.matcher(tensor.name()).find();
  }
}
