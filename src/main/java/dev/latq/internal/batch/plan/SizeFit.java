package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.plan.Ladders.Rung;
import dev.latq.internal.format.Problems;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Gives each weight the rate at which a model of a given size takes the least damage. */
final class SizeFit {
  private static final Logger LOG = LoggerFactory.getLogger(SizeFit.class);

  /** The files should fall short of the size by no more than one part in this many. */
  private static final int SLACK = 100;

  /** Headers change with the rates, so the room for the weights is found by trial. */
  private static final int TRIALS = 4;

  /** A device takes seconds to compile each code. With more than these, fewer rates are tried. */
  private static final int FEW_CODES = 8;

  /**
   * A weight's claim on the size.
   *
   * @param sensitivity its damage per unit of noise
   * @param pinned the scheme that the user gave it
   */
  record Claim(Weight weight, double sensitivity, @Nullable Scheme pinned) {}

  /** A scheme for each claim, the files' size, and whether no rate could be higher. */
  private record Fit(List<Scheme> schemes, long bytes, boolean highest) {}

  private final QuantizeOptions options;
  private final List<Claim> claims;
  private final ToLongFunction<List<Scheme>> fileBytes;
  private final long size;
  private final long least;

  SizeFit(QuantizeOptions options, List<Claim> claims, ToLongFunction<List<Scheme>> fileBytes) {
    this.options = options;
    this.claims = claims;
    this.fileBytes = fileBytes;
    size = options.size.orElseThrow();
    least = size - size / SLACK;
  }

  /** A scheme for each claim. It refuses a size that is too small. */
  List<Scheme> schemes() {
    if (options.scheme.entropyCoding()) {
      throw Problems.of(
          options.input,
          "the size of entropy-coded files is not known before they are written",
          "Leave out --entropy or --size.");
    }
    Fit fit = fit(Ladders.FINE);
    if (fit.bytes > size) {
      throw tooSmall(fit.bytes);
    }
    if (fit.schemes.stream().distinct().count() > FEW_CODES) {
      Fit coarse = fit(Ladders.COARSE);
      fit = coarse.bytes >= least && coarse.bytes <= size ? coarse : fit;
    }
    if (fit.bytes < least) {
      LOG.warn(
          "the weight files take {} of the {} that --size allows: {}",
          Text.bytes(fit.bytes),
          Text.bytes(size),
          fit.highest
              ? "no tensor can take a higher rate"
              : "rates come in steps, and the tensors are too few to fill the rest");
    }
    return fit.schemes;
  }

  /** The fullest fit that it finds, or if none fits, the lowest rates. */
  private Fit fit(double step) {
    Ladders offered = new Ladders(options.scheme, step);
    List<List<Rung>> ladders = new ArrayList<>();
    List<List<Knapsack.Option>> items = new ArrayList<>();
    for (Claim claim : claims) {
      List<Rung> ladder =
          claim.pinned == null
              ? offered.of(claim.weight)
              : List.of(Rung.of(claim.weight, claim.pinned));
      ladders.add(ladder);
      items.add(
          ladder.stream()
              .map(rung -> new Knapsack.Option(rung.bytes(), claim.sensitivity * rung.noise()))
              .toList());
    }
    Knapsack knapsack = new Knapsack(items);
    int[] picks = new int[claims.size()];
    Fit best = measure(ladders, picks);
    Fit last = best;
    for (int trial = 0; best.bytes <= size && needsTrial(trial, last); trial++) {
      long room = knapsack.bytes(picks) + size - last.bytes;
      // Each trial aims further from the lower end, which a change in the headers may cross.
      picks = knapsack.fill(room - (size - least) / (trial + 1), room);
      last = measure(ladders, picks);
      best = last.bytes <= size && last.bytes >= best.bytes ? last : best;
    }
    return best;
  }

  private boolean needsTrial(int trial, Fit last) {
    return trial == 0 || last.bytes > size || (last.bytes < least && trial < TRIALS);
  }

  private Fit measure(List<List<Rung>> ladders, int[] picks) {
    List<Scheme> schemes = new ArrayList<>();
    boolean highest = true;
    for (int i = 0; i < picks.length; i++) {
      schemes.add(ladders.get(i).get(picks[i]).scheme());
      highest &= picks[i] == ladders.get(i).size() - 1;
    }
    return new Fit(schemes, fileBytes.applyAsLong(schemes), highest);
  }

  private RuntimeException tooSmall(long smallest) {
    boolean pinned = !options.keep.isEmpty() || !options.bitsFor.isEmpty();
    return Problems.of(
        options.input,
        Text.format(
            "it does not fit in %s: with copied tensors and headers, the smallest size is %s (%d"
                + " bytes)",
            Text.bytes(size), ByteSize.atLeast(smallest), smallest),
        "Raise --size" + (pinned ? ", or ask less of --keep and --bits-for." : "."));
  }
}
