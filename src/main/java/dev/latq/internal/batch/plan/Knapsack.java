package dev.latq.internal.batch.plan;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Picks one option for each item, for the least total damage within a number of bytes. */
final class Knapsack {
  /** How many of the largest items are searched together, and how finely. */
  private static final int SEARCHED = 24;

  private static final int BUCKETS = 1 << 13;

  record Option(long bytes, double damage) {}

  /** An item's move to a larger option, and the damage that it saves per byte. */
  private record Step(int item, int from, int to, double gain) {}

  /** Options for some items: this one's, and through {@code rest} those of the items before. */
  private record Picks(long bytes, double damage, int option, @Nullable Picks rest) {}

  private final List<List<Option>> items;
  private final List<Step> steps = new ArrayList<>();

  /** Each item's options must rise in bytes and fall in damage. */
  Knapsack(List<List<Option>> items) {
    this.items = items;
    for (int item = 0; item < items.size(); item++) {
      addSteps(item);
    }
    steps.sort(Comparator.comparingDouble(Step::gain).reversed());
  }

  /** Along the lower convex hull, so that each step gains less than the one before. */
  private void addSteps(int item) {
    List<Option> options = items.get(item);
    int first = steps.size();
    for (int to = 1; to < options.size(); to++) {
      Step step = step(item, to - 1, to);
      while (steps.size() > first && steps.get(steps.size() - 1).gain < step.gain) {
        step = step(item, steps.remove(steps.size() - 1).from, to);
      }
      steps.add(step);
    }
  }

  private Step step(int item, int from, int to) {
    Option before = option(item, from);
    Option after = option(item, to);
    double gain = (before.damage - after.damage) / (double) (after.bytes - before.bytes);
    return new Step(item, from, to, gain);
  }

  /**
   * The index of each item's option. Together they take at most {@code room}, unless the smallest
   * do not, and at least {@code least} if a search finds such a choice.
   */
  int[] fill(long least, long room) {
    int[] picks = new int[items.size()];
    long bytes = bytes(picks);
    for (Step step : steps) {
      long more = option(step.item, step.to).bytes - option(step.item, step.from).bytes;
      if (picks[step.item] == step.from && bytes + more <= room) {
        picks[step.item] = step.to;
        bytes += more;
      }
    }
    if (bytes < least) {
      search(picks, least, room);
    }
    return picks;
  }

  long bytes(int[] picks) {
    return IntStream.range(0, picks.length).mapToLong(i -> option(i, picks[i]).bytes).sum();
  }

  /** Few items have coarse steps. Then only some going down lets others go up to fill the room. */
  private void search(int[] picks, long least, long room) {
    List<Integer> largest =
        IntStream.range(0, picks.length)
            .filter(item -> items.get(item).size() > 1)
            .boxed()
            .sorted(Comparator.comparingLong(item -> -option(item, 0).bytes))
            .limit(SEARCHED)
            .toList();
    long others = bytes(picks) - largest.stream().mapToLong(i -> option(i, picks[i]).bytes).sum();
    long width = (room - others) / BUCKETS + 1;
    @Nullable Picks[] best = {new Picks(0, 0, 0, null)};
    for (int item : largest) {
      best = extend(best, items.get(item), room - others, width);
    }
    Picks found = null;
    for (Picks candidate : best) {
      if (candidate != null
          && candidate.bytes + others >= least
          && (found == null || candidate.damage < found.damage)) {
        found = candidate;
      }
    }
    for (int k = largest.size() - 1; k >= 0 && found != null; k--, found = found.rest) {
      picks[largest.get(k)] = found.option;
    }
  }

  /** Of the choices whose bytes fall into one bucket, it keeps that with the least damage. */
  private static @Nullable Picks[] extend(
      @Nullable Picks[] before, List<Option> options, long room, long width) {
    @Nullable Picks[] after = new Picks[BUCKETS];
    for (Picks rest : before) {
      for (int k = 0; rest != null && k < options.size(); k++) {
        long bytes = rest.bytes + options.get(k).bytes;
        if (bytes > room) {
          break;
        }
        double damage = rest.damage + options.get(k).damage;
        int bucket = (int) (bytes / width);
        Picks held = after[bucket];
        if (held == null || damage < held.damage) {
          after[bucket] = new Picks(bytes, damage, k, rest);
        }
      }
    }
    return after;
  }

  private Option option(int item, int index) {
    return items.get(item).get(index);
  }
}
