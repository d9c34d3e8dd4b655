package dev.latq.internal.voronoi;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.Lattice;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;

/** The scale banks: fitted ones from a table, and the published rule. */
public final class ScaleBanks {
  /** The published example takes 0.7 for D3, which is this much above its floor of 0.6139. */
  private static final double FIRST_FIT_MARGIN = 0.7 / 0.6139;

  private static final int FIRST_FIT_SCALES = 9;

  /** The standard deviation under the published rule: its 16-bit values reach 6.8 times that. */
  private static final double FIRST_FIT_UNIT = 600;

  private static final List<Search> TABLE = readTable();

  private ScaleBanks() {}

  /**
   * The fitted banks for q; the first has four scales. A q between two of the table takes the bank
   * of the next larger, with the input scaled to its smaller cell.
   */
  public static List<Search> fitted(Lattice lattice, int q) {
    List<Search> banks = new ArrayList<>();
    for (Search row : TABLE) {
      VoronoiCode code = row.code();
      if (code.lattice() == lattice && (code.q() == q || (code.q() > q && banks.isEmpty()))) {
        double ratio = (double) q / code.q();
        VoronoiCode scaled =
            new VoronoiCode(
                lattice, q, code.groupBlocks(), code.multipliers(), code.centre(), code.limit());
        banks.add(
            new Search(scaled, row.unit() * ratio, row.gain(), row.error() / ratio / ratio, false));
      }
    }
    return banks;
  }

  /** The bank that a stored code most likely came from, for its expected error. */
  public static Search nearest(VoronoiCode code) {
    if (code.multipliers().size() == FIRST_FIT_SCALES) {
      return firstFit(code.lattice(), code.q());
    }
    List<Search> banks = fitted(code.lattice(), code.q());
    return banks.stream()
        .filter(bank -> bank.code().indexBits() == code.indexBits())
        .findFirst()
        .orElse(banks.get(0));
  }

  /** The published rule: a scale per block, the first of gamma, 2 gamma, ... without overload. */
  public static Search firstFit(Lattice lattice, int q) {
    IntegerLattice geometry = IntegerLattice.of(lattice);
    int dimension = geometry.dimension();
    double radiusSquared = StrictMath.pow(geometry.volume() / ball(dimension), 2.0 / dimension);
    double gamma = FIRST_FIT_MARGIN * dimension * geometry.variance() / radiusSquared;
    double beta = Math.sqrt(gamma / ((q * q - 1) * geometry.variance()));
    long first = Math.max(2, Math.round(FIRST_FIT_UNIT * beta));
    List<Integer> multipliers = new ArrayList<>();
    for (int i = 1; i <= FIRST_FIT_SCALES; i++) {
      multipliers.add((int) Math.min(VoronoiCode.SHORT_LIMIT, Math.round(first * Math.sqrt(i))));
    }
    List<Integer> origin = Collections.nCopies(dimension, 0);
    VoronoiCode code = new VoronoiCode(lattice, q, 1, multipliers, origin, VoronoiCode.SHORT_LIMIT);
    // A block's mean gamma is about 1.4 in the published example.
    Search search = new Search(code, first / beta, 1, 1.4 / (q * q - 1), true);
    return search.withCentre(fitted(lattice, q).get(0).code().centre());
  }

  private static double ball(int dimension) {
    return dimension < 2 ? 1 + dimension : 2 * Math.PI / dimension * ball(dimension - 2);
  }

  private static List<Search> readTable() {
    try (InputStream table = ScaleBanks.class.getResourceAsStream("scale-banks.tsv")) {
      List<Search> rows = new ArrayList<>();
      for (String line :
          new String(Objects.requireNonNull(table).readAllBytes(), UTF_8).split("\r?\n", -1)) {
        if (!line.isEmpty() && !line.startsWith("#")) {
          rows.add(parse(line.split("\t", -1)));
        }
      }
      return rows;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static Search parse(String[] field) {
    VoronoiCode code =
        new VoronoiCode(
            Lattice.valueOf(field[0]),
            Integer.parseInt(field[1]),
            Integer.parseInt(field[2]),
            integers(field[7]),
            integers(field[8]),
            Integer.parseInt(field[3]));
    return new Search(
        code,
        Double.parseDouble(field[4]),
        Double.parseDouble(field[5]),
        Double.parseDouble(field[6]),
        false);
  }

  private static List<Integer> integers(String text) {
    List<Integer> integers = new ArrayList<>();
    for (String number : text.split(" ", -1)) {
      integers.add(Integer.valueOf(number));
    }
    return integers;
  }
}
