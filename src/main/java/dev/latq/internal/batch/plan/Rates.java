package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.codec.Codec;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.MatrixLayout;
import java.util.List;
import java.util.OptionalDouble;
import java.util.function.ToLongFunction;

/** Chooses the scheme of each tensor that is coded. */
final class Rates {
  /** The least rate of a model folder's embeddings and output heads. */
  static final double EMBEDDING_BITS = 8;

  /**
   * A tensor that is to be coded.
   *
   * @param name its name, after its component's folder if it has one
   * @param bits the rate that --bits-for gives it
   */
  record Request(
      String name,
      Tensor tensor,
      int rows,
      int columns,
      boolean transposed,
      boolean embeddingOrHead,
      OptionalDouble bits) {}

  /** The note gives the reason for a rate that is not the one asked for, and is else empty. */
  record Choice(Scheme scheme, MatrixLayout matrix, String note) {}

  private final QuantizeOptions options;
  private final Model model;

  Rates(QuantizeOptions options, Model model, Calibration calibration) {
    this.options = options;
    this.model = model;
  }

  /**
   * A choice for each of a whole model's requests, in their order.
   *
   * @param weightFileBytes the size of all weight files under some choices
   */
  List<Choice> choose(List<Request> requests, ToLongFunction<List<Choice>> weightFileBytes) {
    return requests.stream().map(this::byRule).toList();
  }

  private Choice byRule(Request request) {
    Scheme scheme = options.scheme;
    if (request.bits.isPresent()) {
      return choice(request, scheme.withBits(request.bits.getAsDouble()), "");
    }
    if (model.isFolder() && request.embeddingOrHead && isCoarse(scheme)) {
      return choice(request, scheme.withBits(EMBEDDING_BITS), "embedding or head");
    }
    return choice(request, scheme, "");
  }

  private static boolean isCoarse(Scheme scheme) {
    return scheme.q().isPresent()
        ? scheme.q().getAsInt() < 1 << (int) EMBEDDING_BITS
        : scheme.bits() < EMBEDDING_BITS;
  }

  private static Choice choice(Request request, Scheme scheme, String note) {
    try {
      MatrixLayout matrix =
          new MatrixLayout(
              Codec.coding(scheme, request.columns),
              request.rows,
              request.transposed,
              Codec.columnScaleBytes(scheme, request.rows, request.columns),
              scheme.entropyCoding());
      return new Choice(scheme, matrix, note);
    } catch (IllegalArgumentException e) {
      throw request.tensor.problem(
          "cannot be coded with " + scheme + ": " + e.getMessage(), "Choose other options.");
    }
  }
}
