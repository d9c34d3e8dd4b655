package dev.latq.internal.batch.plan;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Chooses the scheme of every coded tensor of a model: by its role, or to fill a size. */
final class Rates {
  private static final Logger LOG = LoggerFactory.getLogger(Rates.class);

  /** The least rate of embeddings, heads and other sensitive tensors, unless a size is given. */
  private static final double TABLE_BITS = 8;

  /** A scheme, and the reason for it if it is not the one that was asked for; else empty. */
  record Choice(Scheme scheme, String note) {}

  private final QuantizeOptions options;
  private final List<Weight> weights;

  /** One for each rate of --bits-for, so that a rate that is rounded is told of once. */
  private final Map<Double, Scheme> pinned = new HashMap<>();

  private Rates(QuantizeOptions options, List<Weight> weights) {
    this.options = options;
    this.weights = weights;
  }

  /**
   * One choice for each weight, in their order.
   *
   * @param fileBytes the size of all weight files, given a scheme for each weight
   */
  static List<Choice> choose(
      QuantizeOptions options, List<Weight> weights, ToLongFunction<List<Scheme>> fileBytes) {
    Rates rates = new Rates(options, weights);
    return options.size.isPresent()
        ? rates.bySize(fileBytes)
        : weights.stream().map(rates::byRole).toList();
  }

  /** The same options at another rate; with E8, if its family does not reach so high. */
  static Scheme at(Scheme scheme, double bits) {
    boolean beyond = bits > Families.of(scheme.lattice()).mostBits();
    return (beyond ? scheme.withLattice(Lattice.E8) : scheme).withBits(bits);
  }

  /** The scheme that --bits-for gives it, or null. */
  private @Nullable Scheme pinned(Weight weight) {
    if (weight.bitsFor().isEmpty()) {
      return null;
    }
    try {
      return pinned.computeIfAbsent(
          weight.bitsFor().getAsDouble(), bits -> at(options.scheme, bits));
    } catch (IllegalArgumentException e) {
      throw weight.tensor().problem("cannot get its rate: " + e.getMessage(), "Change --bits-for.");
    }
  }

  private Choice byRole(Weight weight) {
    Scheme asked = pinned(weight);
    if (asked != null) {
      return new Choice(asked, "");
    }
    Scheme scheme = options.scheme;
    return reason(weight).isEmpty() || !isCoarse(scheme)
        ? new Choice(scheme, "")
        : new Choice(at(scheme, TABLE_BITS), reason(weight));
  }

  private static boolean isCoarse(Scheme scheme) {
    return scheme.q().isPresent()
        ? scheme.q().getAsInt() < 1 << (int) TABLE_BITS
        : scheme.bits() < TABLE_BITS;
  }

  private List<Choice> bySize(ToLongFunction<List<Scheme>> fileBytes) {
    List<OptionalDouble> measured =
        weights.stream().map(weight -> weight.evidence().sensitivity()).toList();
    boolean anyMeasured = measured.stream().anyMatch(OptionalDouble::isPresent);
    if (!anyMeasured && options.calibration != null) {
      LOG.info(
          "{} has no sensitivities, so --size goes by the tensors' roles; calibrate writes them",
          options.calibration);
    }
    List<Scheme> schemes = new SizeFit(options, claims(), fileBytes).schemes();
    List<Choice> choices = new ArrayList<>();
    for (Weight weight : weights) {
      int i = choices.size();
      String note = anyMeasured ? "no sensitivity" : extraBits(weight) > 0 ? reason(weight) : "";
      boolean guessed = measured.get(i).isEmpty() && weight.bitsFor().isEmpty();
      choices.add(new Choice(schemes.get(i), guessed ? note : ""));
    }
    return choices;
  }

  /** A sensitivity that was not measured is a typical one, times four for each extra bit. */
  private List<SizeFit.Claim> claims() {
    double mostTrust =
        weights.stream()
            .map(Weight::evidence)
            .filter(evidence -> evidence.sensitivity().isPresent())
            .mapToDouble(Evidence::trust)
            .max()
            .orElse(1);
    double logSum = 0;
    double count = 0;
    for (Weight weight : weights) {
      double elements = (double) weight.tensor().elements();
      double measured = weight.evidence().sensitivity().orElse(0);
      if (measured > 0 && weight.evidence().trust() >= mostTrust) {
        logSum += elements * StrictMath.log(measured / elements);
        count += elements;
      }
    }
    double typical = count == 0 ? 1 : StrictMath.exp(logSum / count);
    List<SizeFit.Claim> claims = new ArrayList<>();
    for (Weight weight : weights) {
      double guess =
          Math.scalb(typical * (double) weight.tensor().elements(), 2 * extraBits(weight));
      double sensitivity = weight.evidence().sensitivity(guess);
      claims.add(new SizeFit.Claim(weight, sensitivity, pinned(weight)));
    }
    return claims;
  }

  /** Above a layer's rate, where they share a size. */
  private static int extraBits(Weight weight) {
    return switch (weight.role()) {
      case LAYER, CONVOLUTION, EMBEDDING -> 0;
      case HEAD -> 2;
      case SENSITIVE -> 3;
    };
  }

  private static String reason(Weight weight) {
    return switch (weight.role()) {
      case LAYER, CONVOLUTION -> "";
      case EMBEDDING, HEAD -> "embedding or head";
      case SENSITIVE -> weight.tensor().shape().size() > 2 ? "small kernel" : "sensitive table";
    };
  }
}
