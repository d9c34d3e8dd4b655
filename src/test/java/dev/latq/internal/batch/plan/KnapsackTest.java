package dev.latq.internal.batch.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.batch.plan.Knapsack.Option;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class KnapsackTest {
  private static double damage(List<List<Option>> items, int[] picks) {
    return IntStream.range(0, picks.length)
        .mapToDouble(i -> items.get(i).get(picks[i]).damage())
        .sum();
  }

  /** The least damage for each exact number of bytes. */
  private static double exactLeast(List<List<Option>> items, int room) {
    double[] least = new double[room + 1];
    for (List<Option> options : items) {
      for (int bytes = room; bytes >= 0; bytes--) {
        double best = Double.POSITIVE_INFINITY;
        for (Option option : options) {
          if (option.bytes() <= bytes) {
            best = Math.min(best, least[bytes - (int) option.bytes()] + option.damage());
          }
        }
        least[bytes] = best;
      }
    }
    return least[room];
  }

  @Test
  void comesWithinAPercentOfTheExactOptimum() {
    Random random = new Random(1);
    List<List<Option>> items = new ArrayList<>();
    for (int item = 0; item < 60; item++) {
      int size = 1 + random.nextInt(8);
      double sensitivity = Math.exp(2 * random.nextGaussian());
      List<Option> options = new ArrayList<>();
      for (int quarters = 4; quarters <= 32; quarters++) {
        // Every other step is a poor one, as the rates between whole bits are.
        double loss = quarters % 2 == 0 ? 1 : 1.3;
        options.add(
            new Option((long) size * quarters, sensitivity * loss * Math.pow(2, -quarters / 2.0)));
      }
      items.add(options);
    }
    Knapsack knapsack = new Knapsack(items);
    for (int room = 2000; room < 7000; room += 777) {
      int[] picks = knapsack.fill(room - room / 100, room);
      assertThat(knapsack.bytes(picks)).isBetween(room - room / 100L, (long) room);
      assertThat(damage(items, picks) / exactLeast(items, room)).isBetween(0.999999, 1.01);
    }
  }

  @Test
  void lowersOneItemSoThatAnotherCanFillTheRoom() {
    Knapsack knapsack =
        new Knapsack(
            List.of(
                List.of(new Option(100, 9), new Option(130, 1)),
                List.of(new Option(100, 9), new Option(150, 2))));
    assertThat(knapsack.fill(0, 250)).containsExactly(1, 0);
    assertThat(knapsack.fill(248, 250)).containsExactly(0, 1);
    assertThat(knapsack.fill(238, 240)).as("nothing fills it").containsExactly(1, 0);
  }
}
