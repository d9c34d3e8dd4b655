package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.plan.Ladders.Rung;
import dev.latq.internal.format.Problems;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Gives each weight the rate at which a model of a given size takes the least damage. */
final class SizeFit {
  private static final Logger LOG = LoggerFactory.getLogger(SizeFit.class);

  /** The files should fall short of the size by no more than one part in this many. */
  private static final int SLACK = 100;

  /** Headers change with the rates, so the room for the weights is found by trial. */
  private static final int TRIALS = 4;

  private final QuantizeOptions options;
  private final ToLongFunction<List<Scheme>> fileBytes;
  private final List<List<Rung>> ladders = new ArrayList<>();
  private final Knapsack knapsack;

  /**
   * Lists the rates that are open to each weight.
   *
   * @param sensitivities each weight's damage per unit of noise
   * @param fileBytes the size of all weight files, given a scheme for each weight
   */
  SizeFit(
      QuantizeOptions options,
      List<Weight> weights,
      double[] sensitivities,
      ToLongFunction<List<Scheme>> fileBytes) {
    this.options = options;
    this.fileBytes = fileBytes;
    if (options.scheme.entropyCoding()) {
      throw Problems.of(
          options.input,
          "the size of entropy-coded files is not known before they are written",
          "Leave out --entropy or --size.");
    }
    Ladders offered = new Ladders(options.scheme);
    List<List<Knapsack.Option>> items = new ArrayList<>();
    for (Weight weight : weights) {
      List<Rung> ladder =
          weight.bitsFor().isPresent()
              ? List.of(Rung.of(weight, Rates.at(options.scheme, weight.bitsFor().getAsDouble())))
              : offered.of(weight);
      double sensitivity = sensitivities[ladders.size()];
      ladders.add(ladder);
      items.add(
          ladder.stream()
              .map(rung -> new Knapsack.Option(rung.bytes(), sensitivity * rung.noise()))
              .toList());
    }
    knapsack = new Knapsack(items);
  }

  /** A scheme for each weight. It refuses a size that is too small. */
  List<Scheme> within(long size) {
    int[] best = new int[ladders.size()];
    long bestBytes = fileBytes.applyAsLong(schemes(best));
    if (bestBytes > size) {
      throw tooSmall(size, bestBytes, bestBytes - knapsack.bytes(best));
    }
    long least = size - size / SLACK;
    long room = size - (bestBytes - knapsack.bytes(best));
    long bytes = 0;
    for (int trial = 0; bytes > size || (trial < TRIALS && bytes < least); trial++) {
      int[] picks = knapsack.fill(room - size / SLACK, room);
      bytes = fileBytes.applyAsLong(schemes(picks));
      room = knapsack.bytes(picks) + size - bytes;
      if (bytes <= size && bytes >= bestBytes) {
        best = picks;
        bestBytes = bytes;
      }
    }
    if (bestBytes < least) {
      warnOfRoomLeft(size, bestBytes, best);
    }
    return schemes(best);
  }

  private List<Scheme> schemes(int[] picks) {
    return IntStream.range(0, picks.length)
        .mapToObj(i -> ladders.get(i).get(picks[i]).scheme())
        .toList();
  }

  private RuntimeException tooSmall(long size, long smallest, long fixed) {
    boolean pinned = !options.keep.isEmpty() || !options.bitsFor.isEmpty();
    return Problems.of(
        options.input,
        Text.format(
            "it does not fit in %s: the smallest size is %s (%d bytes), with %s of copied tensors"
                + " and headers",
            Text.bytes(size), ByteSize.atLeast(smallest), smallest, Text.bytes(fixed)),
        "Raise --size" + (pinned ? ", or ask less of --keep and --bits-for." : "."));
  }

  private void warnOfRoomLeft(long size, long bytes, int[] picks) {
    boolean highest =
        IntStream.range(0, picks.length).allMatch(i -> picks[i] == ladders.get(i).size() - 1);
    LOG.warn(
        "the weight files take {} of the {} that --size allows: {}",
        Text.bytes(bytes),
        Text.bytes(size),
        highest
            ? "no tensor can take a higher rate"
            : "rates come in steps, and the tensors are too few to fill the rest");
  }
}
