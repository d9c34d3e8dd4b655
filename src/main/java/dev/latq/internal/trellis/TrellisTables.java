package dev.latq.internal.trellis;

import dev.latq.Scheme;
import dev.latq.internal.code.CodeChoice;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;

/** The fitted generators and levels, from trellis-tables.tsv. */
public final class TrellisTables {
  private static final Map<String, TrellisSearch> READ = new ConcurrentHashMap<>();

  private TrellisTables() {}

  public static CodeChoice choose(Scheme scheme) {
    return new CodeChoice(fitted(scheme.states(), (int) (4 * scheme.bits())), 1);
  }

  public static TrellisSearch fitted(int states, int quarters) {
    return READ.computeIfAbsent(states + "\t" + quarters + "\t", TrellisTables::read);
  }

  private static TrellisSearch read(String start) {
    try (InputStream in = TrellisTables.class.getResourceAsStream("trellis-tables.tsv")) {
      String table =
          new String(Objects.requireNonNull(in).readAllBytes(), StandardCharsets.US_ASCII);
      return parse(table.lines().filter(line -> line.startsWith(start)).findFirst().orElseThrow());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static TrellisSearch parse(String line) {
    String[] cells = line.split("\t", -1);
    TrellisCode code =
        new TrellisCode(
            Integer.parseInt(cells[1]),
            Integer.parseInt(cells[0]),
            numbers(cells[5]),
            numbers(cells[6]));
    return new TrellisSearch(
        code,
        Double.parseDouble(cells[2]),
        Double.parseDouble(cells[3]),
        Double.parseDouble(cells[4]));
  }

  private static List<Integer> numbers(String cell) {
    return Arrays.stream(cell.split(" ", -1)).map(Integer::valueOf).toList();
  }
}
