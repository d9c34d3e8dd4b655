package dev.latq.tools;

import dev.latq.Bounds;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.engine.check.Dialects;
import dev.latq.internal.trellis.Band;
import dev.latq.internal.trellis.LevelCells;
import dev.latq.internal.trellis.SearchRings;
import dev.latq.internal.trellis.TrellisCode;
import dev.latq.internal.trellis.TrellisSearch;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntUnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Finds the generators and levels of trellis-tables.tsv, on seeded Gaussian samples. The search
 * gives the same bits on every device, and so does this.
 */
public final class FitTrellis {

  private static final int ROWS = Band.MAX_ROWS;
  private static final float[] SAMPLE = Samples.gaussian(2048 * ROWS, 1);

  /** The width of the Gaussian whose quantiles the levels start near, at 1 to 6 bits. */
  private static final double[] WIDTHS = {0.9, 1.05, 1.1, 1.17, 1.25, 1.4};

  private static final int RANDOM_STARTS = 48;
  private static final int LLOYD_STEPS = 6;

  private final Stream stream;
  private final int states;

  /** A code with its errors on the sample: per level from 0 to 127, their sum and their number. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Measured(TrellisSearch search, double[] residuals, int[] counts) {}

  FitTrellis(Stream stream, int states) {
    this.stream = stream;
    this.states = states;
  }

  /** Takes the numbers of states to fit, 256 first; by default all. */
  public static void main(String[] arguments) {
    Map<Integer, TrellisSearch> free = new HashMap<>();
    Map<Integer, TrellisSearch> inCells = new HashMap<>();
    DeviceInfo device = DeviceInfo.all().get(0);
    System.out.println(
        "# Written by gradle-free-scripts/fit-trellis. TrellisSearch and TrellisCode explain the columns.");
    System.out.println("# states\tquarters\tunit\tgain\terror\tgenerators\tlevels");
    try (Device opened = new OpenClDevice(device, Settings.of(Dialects.best(device)))) {
      for (String states :
          arguments.length > 0 ? arguments : new String[] {"256", "1024", "4096"}) {
        try (Stream stream = opened.open()) {
          FitTrellis fit = new FitTrellis(stream, Integer.parseInt(states));
          List<Integer> generators = fit.generators();
          for (int quarters = 4; quarters <= 24; quarters++) {
            boolean first = !free.containsKey(quarters);
            TrellisSearch start =
                free.computeIfAbsent(quarters, key -> fit.levels(generators, key));
            if (quarters <= fit.mostInCells()) {
              start = inCells.computeIfAbsent(quarters, key -> fit.inCells(free.get(key)));
            }
            TrellisSearch found = first ? start : fit.adapted(generators, start);
            System.out.println(line(found));
          }
        }
      }
    }
  }

  /** Up to so many quarters of a bit, levels in cells cost next to nothing. */
  private int mostInCells() {
    return states < 4096 ? 16 : 15;
  }

  static String line(TrellisSearch search) {
    TrellisCode code = search.code();
    return String.format(
        Locale.ROOT,
        "%d\t%d\t%.2f\t%.5f\t%.5g\t%s\t%s",
        code.states(),
        code.quarters(),
        search.unit(),
        search.gain(),
        search.error(),
        words(code.generators()),
        words(code.levels()));
  }

  private static String words(List<Integer> numbers) {
    return numbers.stream().map(String::valueOf).collect(Collectors.joining(" "));
  }

  /**
   * Four bits use the first five generators, and each bit less one more: so they are found in turn.
   */
  private List<Integer> generators() {
    SplitMix random = new SplitMix(states);
    // A larger code is slower to try, and its draws differ less.
    int draws = (states == 256 ? 6 : 2) * RANDOM_STARTS;
    List<Integer> best = redrawn(Collections.nCopies(8, 0), 0, 8, random);
    for (int bits = 4; bits >= 1; bits--) {
      int first = bits == 4 ? 0 : 8 - bits;
      double least = error(best, bits);
      // New draws of all that are being found, and then of one at a time.
      for (int trial = 0; trial < (bits == 4 ? draws : RANDOM_STARTS / 4); trial++) {
        int one = first + trial % (9 - bits - first);
        List<Integer> tried =
            trial < RANDOM_STARTS
                ? redrawn(best, first, 9 - bits, random)
                : redrawn(best, one, one + 1, random);
        double error = error(tried, bits);
        best = error < least ? tried : best;
        least = Math.min(least, error);
      }
    }
    return best;
  }

  private List<Integer> redrawn(List<Integer> generators, int from, int to, SplitMix random) {
    List<Integer> drawn = new ArrayList<>(generators);
    for (int i = from; i < to; i++) {
      drawn.set(i, 2 * random.below(states / 2) | (i == 0 ? states | 1 : 0));
    }
    return drawn;
  }

  private double error(List<Integer> generators, int bits) {
    return measure(
            generators, 4 * bits, rounded(times(quantiles(WIDTHS[bits - 1], 3.9), 32)), 32, 512)
        .search
        .error();
  }

  /** The best of a family of Gaussian quantiles, and then Lloyd's steps while they gain. */
  TrellisSearch levels(List<Integer> generators, int quarters) {
    int diagonals = SAMPLE.length / ROWS;
    double[] shape = {WIDTHS[(quarters + 2) / 4 - 1], 3.9};
    double least = shaped(generators, quarters, shape, diagonals).search.error();
    for (double factor : new double[] {1.06, 1 / 1.06, 1.02, 1 / 1.02}) {
      for (int i = 0; i < shape.length; i++) {
        for (boolean gains = true; gains; ) {
          double[] tried = shape.clone();
          tried[i] *= factor;
          double error = shaped(generators, quarters, tried, diagonals).search.error();
          gains = error < least;
          shape = gains ? tried : shape;
          least = Math.min(least, error);
        }
      }
    }
    double unit = shaped(generators, quarters, shape, diagonals).search.unit();
    return lloyd(
        generators,
        quarters,
        quantiles(shape[0], shape[1]),
        unit,
        LLOYD_STEPS,
        FitTrellis::rounded);
  }

  /** The levels of a code with fewer states are nearly right, and those in cells as good as any. */
  TrellisSearch adapted(List<Integer> generators, TrellisSearch start) {
    int quarters = start.code().quarters();
    return lloyd(
        generators,
        quarters,
        inUnits(start),
        start.unit(),
        quarters <= mostInCells() ? 0 : 3 * LLOYD_STEPS,
        FitTrellis::rounded);
  }

  /** The best levels near these that {@link LevelCells} holds. */
  TrellisSearch inCells(TrellisSearch free) {
    TrellisCode code = free.code();
    return IntStream.rangeClosed(0, 6)
        .mapToObj(
            slope ->
                lloyd(
                    code.generators(),
                    code.quarters(),
                    inUnits(free),
                    free.unit(),
                    LLOYD_STEPS,
                    wanted -> cells(wanted, 0.36 + 0.04 * slope)))
        .min(Comparator.comparingDouble(TrellisSearch::error))
        .orElseThrow();
  }

  /** Levels that rise by this slope within each cell, which lies where it is wanted on average. */
  private static List<Integer> cells(double[] wanted, double slope) {
    List<Integer> levels = new ArrayList<>();
    IntUnaryOperator rise = i -> (int) Math.round(i % LevelCells.CELL * slope);
    for (int first = 0; first < LevelCells.INNER; first += LevelCells.CELL) {
      int[] cell = IntStream.range(first, first + LevelCells.CELL).toArray();
      double mean =
          Arrays.stream(cell)
              .mapToDouble(i -> wanted[i] - rise.applyAsInt(i))
              .average()
              .orElseThrow();
      int start = first == 0 ? 0 : Math.max(levels.get(first - 1), rounded(mean));
      Arrays.stream(cell).forEach(i -> levels.add(start + rise.applyAsInt(i)));
    }
    for (int i = LevelCells.INNER; i < wanted.length; i++) {
      levels.add(Math.max(levels.get(i - 1), rounded(wanted[i])));
    }
    return levels;
  }

  private static double[] inUnits(TrellisSearch search) {
    return search.code().levels().stream().mapToDouble(level -> level / search.unit()).toArray();
  }

  /** The last argument makes whole levels of those that are wanted. */
  private TrellisSearch lloyd(
      List<Integer> generators,
      int quarters,
      double[] levels,
      double unit,
      int steps,
      Function<double[], List<Integer>> rounding) {
    int diagonals = SAMPLE.length / ROWS;
    Measured best =
        measure(generators, quarters, rounding.apply(times(levels, unit)), unit, diagonals);
    Measured last = best;
    for (int step = 0; step < steps; step++) {
      for (int i = 0; i < levels.length; i++) {
        int level = last.search.code().levels().get(i);
        // A rare level moves less: its few errors are mostly chance.
        levels[i] += 1.5 * last.residuals[level] / (last.counts[level] + 100);
      }
      Arrays.sort(levels);
      last = measure(generators, quarters, rounding.apply(times(levels, unit)), unit, diagonals);
      best = last.search.error() < best.search.error() ? last : best;
    }
    return best.search;
  }

  private Measured shaped(List<Integer> generators, int quarters, double[] shape, int diagonals) {
    double[] levels = quantiles(shape[0], shape[1]);
    // The largest level is 127, unless the search's reach would then cut off common inputs.
    double unit = Math.min(40, Math.rint(12_700 / levels[levels.length - 1]) / 100);
    return measure(generators, quarters, rounded(times(levels, unit)), unit, diagonals);
  }

  /** The upper half of 256 quantiles of a Gaussian of this width, cut off on both sides. */
  private static double[] quantiles(double width, double cut) {
    double[] below = new double[1 << 14];
    for (int i = 1; i < below.length; i++) {
      double x = (i - 0.5) * cut / below.length / width;
      below[i] = below[i - 1] + StrictMath.exp(-x * x / 2);
    }
    double[] levels = new double[TrellisCode.LEVELS / 2];
    for (int i = 0, at = 0; i < levels.length; i++) {
      while (below[at] < (i + 0.5) / levels.length * below[below.length - 1]) {
        at++;
      }
      levels[i] = at * cut / below.length;
    }
    return levels;
  }

  private static double[] times(double[] levels, double unit) {
    return Arrays.stream(levels).map(level -> level * unit).toArray();
  }

  private static List<Integer> rounded(double[] levels) {
    return Arrays.stream(levels).mapToObj(FitTrellis::rounded).toList();
  }

  private static int rounded(double level) {
    return (int) Math.max(0, Math.min(Code.BYTE_LIMIT, Math.round(level)));
  }

  private Measured measure(
      List<Integer> generators, int quarters, List<Integer> levels, double unit, int diagonals) {
    TrellisCode code = new TrellisCode(quarters, states, generators, levels);
    TrellisSearch search = new TrellisSearch(code, unit, 1, 1.15 * Bounds.oneSided(code.rate()));
    short[] values = new short[diagonals * ROWS];
    float toInput = (float) Math.scalb(unit, search.inputBits());
    for (int i = 0; i < values.length; i++) {
      values[i] = (short) Math.round(SAMPLE[i] * toInput);
    }
    try (Scratch scratch = stream.scratch()) {
      DeviceTensor input = scratch.take(ElementType.SHORT, diagonals, ROWS);
      DeviceTensor found = scratch.take(ElementType.SHORT, diagonals, ROWS);
      stream.write(input, into -> into.asShortBuffer().put(values));
      stream.add(
          new SearchRings(
              new Band(code, diagonals, ROWS),
              search,
              0,
              input,
              scratch.take(ElementType.BYTE, diagonals, ROWS),
              found));
      stream.read(found).asShortBuffer().get(values);
    }
    double[] residuals = new double[Code.BYTE_LIMIT + 1];
    int[] counts = new int[residuals.length];
    double inputs = 0;
    double both = 0;
    double squares = 0;
    for (int i = 0; i < values.length; i++) {
      double x = SAMPLE[i];
      double value = values[i] * (1 / unit);
      residuals[Math.abs(values[i])] += (x - value) * Integer.signum(values[i]);
      counts[Math.abs(values[i])]++;
      inputs += x * x;
      both += x * value;
      squares += value * value;
    }
    double error = 1 - both * both / squares / inputs;
    return new Measured(new TrellisSearch(code, unit, both / squares, error), residuals, counts);
  }
}
