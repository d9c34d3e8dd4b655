package dev.latq.internal.format.names;

import dev.latq.internal.format.Tensor;
import dev.latq.internal.matrix.RowFormat;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Along which axis a model's tensors take their input, as far as names and shapes tell. */
public final class Axes {
  static final NameTable MODEL_TYPES = new NameTable("model-types.tsv");

  private final boolean conv1d;
  private final boolean inputFirstExperts;

  /** The model type is from the configuration, or empty. */
  public Axes(String modelType, List<Tensor> tensors) {
    // Other models use GPT-2's names for plain linear layers, but then these have more rows.
    conv1d =
        MODEL_TYPES.is("conv1d", modelType)
            || tensors.stream()
                .anyMatch(
                    t ->
                        widens(t, TensorKind.TRIPLING_LAYER, 3)
                            || widens(t, TensorKind.QUADRUPLING_LAYER, 4));
    // Some model types are published both ways, so the shapes come first.
    List<Tensor> stacks = tensors.stream().filter(Axes::isStack).toList();
    inputFirstExperts =
        byFusedStacks(stacks)
            .or(() -> byRouter(stacks, tensors))
            .orElse(MODEL_TYPES.is("input-first experts", modelType));
  }

  private static boolean widens(Tensor tensor, TensorKind layer, int factor) {
    List<Long> shape = tensor.shape();
    return shape.size() == 2 && shape.get(1) == factor * shape.get(0) && layer.fits(tensor);
  }

  /** Gate and up together put out twice what the down projection takes in. */
  private static Optional<Boolean> byFusedStacks(List<Tensor> stacks) {
    return first(stacks, TensorKind.FUSED_EXPERTS)
        .flatMap(
            up ->
                first(stacks, TensorKind.NARROWING_EXPERTS)
                    .flatMap(
                        down ->
                            either(
                                up.get(1).equals(down.get(2)) && up.get(2) == 2 * down.get(1),
                                up.get(2).equals(down.get(1)) && up.get(1) == 2 * down.get(2))));
  }

  /** A router reads the hidden state, as the widening experts do. */
  private static Optional<Boolean> byRouter(List<Tensor> stacks, List<Tensor> tensors) {
    return first(stacks, TensorKind.WIDENING_EXPERTS)
        .flatMap(
            up ->
                tensors.stream()
                    .filter(t -> t.shape().size() == 2 && t.shape().contains(up.get(0)))
                    .filter(t -> TensorKind.ROUTER.fits(t) || TensorKind.GATE.fits(t))
                    .findFirst()
                    .map(router -> router.elements() / up.get(0))
                    .flatMap(hidden -> either(up.get(1).equals(hidden), up.get(2).equals(hidden))));
  }

  private static Optional<List<Long>> first(List<Tensor> stacks, TensorKind kind) {
    return stacks.stream().filter(kind::fits).findFirst().map(Tensor::shape);
  }

  private static Optional<Boolean> either(boolean inputFirst, boolean inputLast) {
    return inputFirst == inputLast ? Optional.empty() : Optional.of(inputFirst);
  }

  /** Whether it is matrices one after the other, and no convolution's kernel. */
  public static boolean isStack(Tensor tensor) {
    List<Long> shape = tensor.shape();
    return shape.size() == 3
        && tensor.elements() > 0
        && shape.get(2) >= TensorRoles.MIN_COLUMNS
        && !TensorKind.CONVOLUTION.fits(tensor);
  }

  /** Whether it can be coded along its last axis but one. */
  public static boolean canTurn(Tensor tensor) {
    List<Long> shape = tensor.shape();
    return shape.size() == 2
        || (shape.size() == 3 && shape.get(1) >= TensorRoles.MIN_COLUMNS && isStack(tensor));
  }

  /** Whether a matrix, or each matrix of a stack, is stored as input by output. */
  public boolean isInputFirst(Tensor tensor) {
    // Under the same names, and with this ending, there are also plain linear layers.
    if (TensorKind.INPUT_FIRST.fits(tensor) && !tensor.name().endsWith(".weight")) {
      return canTurn(tensor);
    } else if (tensor.shape().size() == 2) {
      return conv1d && TensorKind.CONV1D_LAYER.fits(tensor);
    }
    return inputFirstExperts
        && canTurn(tensor)
        && Stream.of(
                TensorKind.FUSED_EXPERTS, TensorKind.WIDENING_EXPERTS, TensorKind.NARROWING_EXPERTS)
            .anyMatch(kind -> kind.fits(tensor));
  }

  /** The row length: one size of a matrix or a stack of them; all but the first of a kernel. */
  public static long columns(Tensor tensor, boolean transposed) {
    List<Long> shape = tensor.shape();
    if (transposed) {
      return shape.get(shape.size() - 2);
    }
    long rest = tensor.elements() / shape.get(0);
    return isStack(tensor) || rest > RowFormat.MAX_COLUMNS ? shape.get(shape.size() - 1) : rest;
  }
}
