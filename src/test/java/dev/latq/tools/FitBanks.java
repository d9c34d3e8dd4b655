package dev.latq.tools;

import dev.latq.Lattice;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.engine.check.Dialects;
import dev.latq.internal.rows.Correlate;
import dev.latq.internal.rows.Planes;
import dev.latq.internal.voronoi.Cosets;
import dev.latq.internal.voronoi.Quantize;
import dev.latq.internal.voronoi.Search;
import dev.latq.internal.voronoi.VoronoiCode;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Prints the table of scale banks. Each is found by coordinate descent on the error that the real
 * encoder leaves on a seeded Gaussian sample, so every device prints the same table.
 */
public final class FitBanks {

  private static final float[] SAMPLE = Samples.gaussian(1 << 20, 1);

  private final Stream stream;
  private final Lattice lattice;
  private final int q;
  private final int scales;
  private final IntegerLattice geometry;
  private final boolean narrow;
  private final boolean mirrored;
  private final Planes planes;
  private final Correlate correlate;
  private final Quantize.Found found;
  private final double[] tails;
  private double uploadedUnit;

  private FitBanks(
      Stream stream, Scratch scratch, Lattice lattice, int q, int scales, boolean mirrored) {
    this.mirrored = mirrored;
    this.stream = stream;
    this.lattice = lattice;
    this.q = q;
    this.scales = scales;
    geometry = IntegerLattice.of(lattice);
    narrow = lattice == Lattice.E8 && q <= 16;
    int depth = Math.max(1, 16 / geometry.dimension()) * geometry.dimension();
    // Rare overloads weigh more at high rates, and need the larger sample to be seen.
    int weights = SAMPLE.length / (q > 16 ? 1 : lattice == Lattice.E8 ? 2 : 4);
    planes = new Planes(1, weights / depth - 128, depth);
    found = Quantize.Found.take(scratch, planes);
    correlate =
        new Correlate(
            planes,
            scratch.take(ElementType.SHORT, 1, planes.size()),
            found.values(),
            Correlate.takeSums(scratch, planes));
    tails =
        IntStream.range(0, planes.size())
            .mapToDouble(i -> SAMPLE[i])
            .filter(x -> Math.abs(x) > 3)
            .toArray();
  }

  /** Takes what to fit, such as LEECH or E8:16; by default all. */
  public static void main(String[] arguments) {
    List<String> wanted = List.of(arguments);
    DeviceInfo device = DeviceInfo.all().get(0);
    System.out.println(
        "# Written by gradle-free-scripts/fit-banks. Search and VoronoiCode explain the columns.");
    System.out.println("# lattice\tq\tblocks\tlimit\tunit\tgain\terror\tmultipliers\tcentre");
    try (Device opened = new OpenClDevice(device, Settings.of(Dialects.best(device)));
        Stream stream = opened.open()) {
      for (Lattice lattice : EnumSet.complementOf(EnumSet.of(Lattice.TRELLIS))) {
        for (int q : ratios(lattice)) {
          if (wanted.isEmpty()
              || wanted.contains(lattice.name())
              || wanted.contains(lattice + ":" + q)) {
            for (int scales : bankSizes(lattice, q)) {
              System.out.println(line(fit(stream, lattice, q, scales)));
            }
          }
        }
      }
    }
  }

  private static int[] ratios(Lattice lattice) {
    return switch (lattice) {
      case E8 ->
          IntStream.concat(IntStream.rangeClosed(2, 16), IntStream.of(24, 32, 64, 128, 256))
              .toArray();
      case LEECH -> new int[] {2, 3, 4, 5, 6, 7, 8, 12, 16, 32, 64, 256};
      default -> new int[] {2, 3, 4, 5, 6, 8, 16, 64, 256};
    };
  }

  /** Larger banks fill the wide steps between low rates. */
  private static int[] bankSizes(Lattice lattice, int q) {
    if (lattice == Lattice.E8 && (q == 3 || q == 4)) {
      return new int[] {4, q == 3 ? 16 : 8};
    }
    return lattice == Lattice.LEECH && q == 3 ? new int[] {4, 8} : new int[] {4};
  }

  static String line(Search bank) {
    VoronoiCode code = bank.code();
    return String.format(
        Locale.ROOT,
        "%s\t%d\t%d\t%d\t%.3f\t%.5f\t%.4e\t%s\t%s",
        code.lattice(),
        code.q(),
        code.groupBlocks(),
        code.limit(),
        bank.unit(),
        bank.gain(),
        bank.error(),
        words(code.multipliers()),
        words(code.centre()));
  }

  private static String words(List<Integer> numbers) {
    return numbers.stream().map(String::valueOf).collect(Collectors.joining(" "));
  }

  static Search fit(Stream stream, Lattice lattice, int q, int scales) {
    try (Scratch scratch = stream.scratch()) {
      FitBanks plain = new FitBanks(stream, scratch, lattice, q, scales, scales > 4);
      return scales == 4 && q <= plain.largestCentredRatio()
          ? better(plain.fit(), new FitBanks(stream, scratch, lattice, q, scales, true).fit())
          : plain.fit();
    }
  }

  /** Above this, centring the codebook gains too little to be worth its work in a product. */
  private int largestCentredRatio() {
    return lattice == Lattice.E8 ? 12 : 8;
  }

  private Search fit() {
    // Small multipliers are coarse, so the descent starts from several.
    double middle = (narrow ? 33 : 720) / (q * Math.sqrt(geometry.variance()));
    int first = (int) Math.round(Math.min(middle, narrow ? 30 : 1500));
    int reach = first > 40 ? 0 : Math.max(1, first / 8);
    List<Integer> centre = centre(start(first, Collections.nCopies(geometry.dimension(), 0)));
    Search best = descend(start(first, centre));
    for (int other : reach == 0 ? new int[0] : new int[] {first - reach, first + reach}) {
      best = better(best, descend(start(Math.max(3, other), centre)));
    }
    return best;
  }

  private Search start(int first, List<Integer> centre) {
    double span = 1 + 2.8 / Math.sqrt(planes.depth());
    List<Integer> multipliers = new ArrayList<>();
    for (int i = 0; i < scales; i++) {
      int next = (int) Math.round(first * StrictMath.pow(span, i / (scales - 1.0)));
      multipliers.add(
          i == 0 ? first : Math.min(largest(), Math.max(next, multipliers.get(i - 1) + 1)));
    }
    int blocks = planes.depth() / geometry.dimension();
    int limit = narrow ? VoronoiCode.BYTE_LIMIT : VoronoiCode.SHORT_LIMIT;
    VoronoiCode code = new VoronoiCode(lattice, q, blocks, signed(multipliers), centre, limit);
    double unit = first * q * Math.sqrt(geometry.variance()) * 1.1;
    return new Search(code, unit, 1, 1.5 / (q * q), false).withCentre(centre);
  }

  /** At small q, the codebook's own centroid. Else a point near the origin that breaks all ties. */
  private List<Integer> centre(Search search) {
    if (lattice == Lattice.E8 && q > largestCentredRatio()) {
      int step = 1 << (VoronoiCode.CENTRE_BITS - search.fractionBits());
      // Distinct, and with an odd sum: at right angles to no face.
      return IntStream.of(0, 1, 2, 3, 4, 5, 6, 8).map(z -> q > 64 ? 0 : -z * step).boxed().toList();
    }
    SplitMix random = new SplitMix(q);
    Search best = null;
    for (int trial = 0; trial < 12; trial++) {
      List<Integer> centre =
          IntStream.range(0, geometry.dimension()).map(i -> -random.below(96)).boxed().toList();
      for (int round = 0; round < (q <= largestCentredRatio() ? 2 : 0); round++) {
        centre = towardCentroid(search.withCentre(centre).code(), random);
      }
      Search tried = measure(search.withCentre(centre));
      best = best == null ? tried : better(best, tried);
    }
    return best.code().centre();
  }

  private List<Integer> towardCentroid(VoronoiCode code, SplitMix random) {
    int[][] y = new int[geometry.dimension()][lattice == Lattice.LEECH ? 3000 : 100_000];
    for (int[] digits : y) {
      Arrays.setAll(digits, draw -> random.below(q));
    }
    Cosets.toPoints(code, y);
    return IntStream.range(0, y.length)
        .map(
            i ->
                (int)
                    Math.round(
                        0.9 * 256 * IntStream.of(y[i]).average().orElseThrow()
                            + 0.1 * code.centre().get(i)))
        .map(z -> narrow ? -Math.min(255, Math.abs(z)) : z)
        .boxed()
        .toList();
  }

  private Search descend(Search start) {
    Search best = measure(start);
    for (double step = 0.04; step > 0.004; step /= 2) {
      for (double before = Double.MAX_VALUE; best.error() < 0.999 * before; ) {
        before = best.error();
        for (double factor : new double[] {1 + step, 1 - step}) {
          best = better(best, measure(best.withUnit(best.unit() * factor)));
          for (int index = 1; index < scales; index++) {
            best = nudge(best, index, factor);
          }
        }
      }
    }
    return best;
  }

  /** Moves one multiplier; tries that with the unit following, too, since small ones jump far. */
  private Search nudge(Search search, int index, double factor) {
    List<Integer> multipliers = new ArrayList<>(search.code().multipliers());
    multipliers.replaceAll(Math::abs);
    int old = multipliers.get(index);
    int moved = (int) (factor > 1 ? Math.ceil(old * factor) : Math.floor(old * factor));
    if (multipliers.contains(moved) || moved < multipliers.get(0) || moved > largest()) {
      return search;
    }
    multipliers.set(index, moved);
    Collections.sort(multipliers);
    Search tried =
        search.withCode(signed(multipliers), search.code().centre(), search.code().limit());
    double follow = StrictMath.pow((double) moved / old, 1.0 / scales);
    return better(search, measure(tried.withUnit(search.unit() * follow)));
  }

  /** Beyond this a rejected candidate's values overflow the encoder's 16-bit lanes. */
  private int largest() {
    return narrow ? 63 : 3000;
  }

  /** At small q, neighbours would make nearly the same errors: every other one is mirrored. */
  private List<Integer> signed(List<Integer> sizes) {
    return IntStream.range(0, scales)
        .map(i -> mirrored && i % 2 == 1 ? -sizes.get(i) : sizes.get(i))
        .boxed()
        .toList();
  }

  private static Search better(Search best, Search other) {
    return other.error() < best.error() ? other : best;
  }

  /** The same bank with its measured gain and error. */
  private Search measure(Search search) {
    double inputUnit = Math.scalb(search.unit(), search.inputBits());
    if (inputUnit != uploadedUnit) {
      short[] input = new short[planes.size()];
      for (int i = 0; i < input.length; i++) {
        input[i] = (short) Math.max(-32767, Math.min(32767, Math.rint(SAMPLE[i] * inputUnit)));
      }
      stream.write(correlate.input(), into -> into.asShortBuffer().put(input));
      uploadedUnit = inputUnit;
    }
    stream.add(new Quantize(planes, search, correlate.input(), found));
    stream.add(correlate);
    long[] sums = Correlate.totals(stream.read(correlate.sums()));
    double gain = (double) sums[1] / sums[2];
    // The input's own clamp is part of the error, too.
    double clamped = 0;
    for (double value : tails) {
      double excess = Math.max(0, Math.abs(value) * inputUnit - 32767);
      clamped += excess * excess;
    }
    double error = 1 + (clamped - gain * sums[1]) / sums[0];
    return new Search(
        search.code(), search.unit(), Math.scalb(gain, -search.inputBits()), error, false);
  }
}
