package dev.latq.internal.batch.plan;

import dev.latq.Lattice;
import dev.latq.Scheme;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.function.ToLongFunction;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Chooses the scheme of every coded tensor of a model: by its role, or to fill a size. */
final class Rates {
  private static final Logger LOG = LoggerFactory.getLogger(Rates.class);

  /** The least rate of embeddings, heads and other sensitive tensors, unless a size is given. */
  private static final double TABLE_BITS = 8;

  private static final double MOST_TRELLIS_BITS = 6;

  /** A scheme, and the reason for it if it is not the one that was asked for; else empty. */
  record Choice(Scheme scheme, String note) {}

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
    return options.size.isPresent()
        ? bySize(options, calibration, weights, fileBytes)
        : weights.stream().map(weight -> byRole(options.scheme, weight)).toList();
  }

  /** The same options at another rate; with E8, if the trellis does not reach so high. */
  static Scheme at(Scheme scheme, double bits) {
    boolean beyond = scheme.lattice() == Lattice.TRELLIS && bits > MOST_TRELLIS_BITS;
    return (beyond ? scheme.withLattice(Lattice.E8) : scheme).withBits(bits);
  }

  private static Choice byRole(Scheme scheme, Weight weight) {
    if (weight.bitsFor().isPresent()) {
      return new Choice(at(scheme, weight.bitsFor().getAsDouble()), "");
    }
    return reason(weight).isEmpty() || !isCoarse(scheme)
        ? new Choice(scheme, "")
        : new Choice(at(scheme, TABLE_BITS), reason(weight));
  }

  private static boolean isCoarse(Scheme scheme) {
    return scheme.q().isPresent()
        ? scheme.q().getAsInt() < 1 << (int) TABLE_BITS
        : scheme.bits() < TABLE_BITS;
  }

  private static List<Choice> bySize(
      QuantizeOptions options,
      Calibration calibration,
      List<Weight> weights,
      ToLongFunction<List<Scheme>> fileBytes) {
    List<OptionalDouble> measured = weights.stream().map(calibration::sensitivity).toList();
    boolean anyMeasured = measured.stream().anyMatch(OptionalDouble::isPresent);
    if (!anyMeasured && options.calibration != null) {
      LOG.info(
          "{} has no sensitivities, so --size goes by the tensors' roles; calibrate writes them",
          options.calibration);
    }
    List<Scheme> schemes =
        new SizeFit(options, weights, sensitivities(weights, measured), fileBytes)
            .within(options.size.getAsLong());
    List<Choice> choices = new ArrayList<>();
    for (Weight weight : weights) {
      int i = choices.size();
      String note = anyMeasured ? "no sensitivity" : extraBits(weight) > 0 ? reason(weight) : "";
      boolean guessed = measured.get(i).isEmpty() && weight.bitsFor().isEmpty();
      choices.add(new Choice(schemes.get(i), guessed ? note : ""));
    }
    return choices;
  }

  /** Where none was measured, it is that of typical weights, times four for each extra bit. */
  private static double[] sensitivities(List<Weight> weights, List<OptionalDouble> measured) {
    double logSum = 0;
    double count = 0;
    for (int i = 0; i < weights.size(); i++) {
      double elements = (double) weights.get(i).tensor().elements();
      if (measured.get(i).orElse(0) > 0) {
        logSum += elements * StrictMath.log(measured.get(i).getAsDouble() / elements);
        count += elements;
      }
    }
    double typical = count == 0 ? 1 : StrictMath.exp(logSum / count);
    double[] sensitivities = new double[weights.size()];
    for (int i = 0; i < sensitivities.length; i++) {
      Weight weight = weights.get(i);
      double guess = typical * (double) weight.tensor().elements();
      sensitivities[i] = measured.get(i).orElse(Math.scalb(guess, 2 * extraBits(weight)));
    }
    return sensitivities;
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
