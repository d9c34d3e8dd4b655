package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import java.util.List;
import java.util.function.ToLongFunction;

/** Chooses the scheme of every coded tensor of a model. */
public final class Rates {
  /** The least rate of embeddings, output heads and other sensitive tables. */
  private static final double TABLE_BITS = 8;

  /** A scheme, and the reason for it if it is not the one that was asked for; else empty. */
  public record Choice(Scheme scheme, String note) {}

  private Rates() {}

  /**
   * One choice for each weight, in their order.
   *
   * @param fileBytes the size of all weight files, given a scheme for each weight
   */
  static List<Choice> choose(
      QuantizeOptions options,
      Calibration calibration,
      List<Weight> weights,
      ToLongFunction<List<Scheme>> fileBytes) {
    return weights.stream().map(weight -> choose(options.scheme, weight)).toList();
  }

  private static Choice choose(Scheme scheme, Weight weight) {
    if (weight.bitsFor().isPresent()) {
      return new Choice(scheme.withBits(weight.bitsFor().getAsDouble()), "");
    }
    String reason =
        switch (weight.role()) {
          case EMBEDDING, HEAD -> "embedding or head";
          case SENSITIVE -> "sensitive table";
          case LAYER, CONVOLUTION -> "";
        };
    return reason.isEmpty() || !isCoarse(scheme)
        ? new Choice(scheme, "")
        : new Choice(scheme.withBits(TABLE_BITS), reason);
  }

  private static boolean isCoarse(Scheme scheme) {
    return scheme.q().isPresent()
        ? scheme.q().getAsInt() < 1 << (int) TABLE_BITS
        : scheme.bits() < TABLE_BITS;
  }
}
