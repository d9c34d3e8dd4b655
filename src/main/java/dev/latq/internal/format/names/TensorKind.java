package dev.latq.internal.format.names;

import dev.latq.internal.format.Tensor;
import java.util.Locale;

/** The labels of tensors.tsv. */
public enum TensorKind {
  OPTIMIZER,
  BUFFER,
  MASK,
  POSITION_TABLE,
  BIAS_OR_NORM,
  SCALES,
  ROUTER,
  GATE,
  TABLE,
  EMBEDDING,
  HEAD,
  FACTOR,
  CONVOLUTION,
  CONV1D_LAYER,
  TRIPLING_LAYER,
  QUADRUPLING_LAYER,
  FUSED_EXPERTS,
  WIDENING_EXPERTS,
  NARROWING_EXPERTS,
  INPUT_FIRST,
  DELTA_NET_OUTPUT,
  REORDERED_DELTA_NET;

  private static final NameTable NAMES = new NameTable("tensors.tsv");

  private final String label = name().toLowerCase(Locale.ROOT).replace('_', ' ');

  /** Its name in the table, and in a plan. */
  public String label() {
    return label;
  }

  public boolean fits(Tensor tensor) {
    return NAMES.is(label, stem(tensor));
  }

  /** A tensor's name in lower case, without a last ".weight". */
  static String stem(Tensor tensor) {
    String name = tensor.name().toLowerCase(Locale.ROOT);
    return name.endsWith(".weight") ? name.substring(0, name.length() - ".weight".length()) : name;
  }
}
