package dev.latq.internal.trellis;

import dev.latq.Lattice;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.Fields;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * A trellis code, as a decoder needs it. A weight of k bits has one coded bit and k - 1 plain ones.
 * The last coded bits along its ring are its window, and the window's parities under the first 9 -
 * k generators its label. The plain bits, above the label, are the index of its level.
 *
 * @param quarters the rate, in quarters of a bit
 * @param generators eight masks of a window, whose newest bit is the lowest
 * @param levels the upper 128 of the 256 levels, rising; the lower ones mirror them
 */
public record TrellisCode(int quarters, int states, List<Integer> generators, List<Integer> levels)
    implements Code {
  public static final int LEVELS = 256;

  /** A ring mixes the positions of one group, and no others. */
  public static final int GROUP = 16;

  public TrellisCode {
    generators = List.copyOf(generators);
    levels = List.copyOf(levels);
    require(quarters >= 4 && quarters <= 24, "a trellis has from 4 to 24 quarters of a bit");
    require(
        states == 256 || states == 1024 || states == 4096,
        "a trellis has 256, 1024 or 4096 states");
    require(generators.size() == 8, "a trellis has 8 generators");
    for (int i = 0; i < generators.size(); i++) {
      int generator = generators.get(i);
      // So the four branches between two states and the next two have just two labels.
      require(
          generator >= 0
              && generator < 2 * states
              && (generator & (states | 1)) == (i == 0 ? states | 1 : 0),
          "the first generator must have both ends of the window, and the others neither");
    }
    require(levels.size() == LEVELS / 2, "a trellis has 128 levels");
    int previous = 0;
    for (int level : levels) {
      require(level >= previous && level <= BYTE_LIMIT, "the levels must rise from 0 to 127");
      previous = level;
    }
  }

  private static void require(boolean condition, String rule) {
    if (!condition) {
      throw new IllegalArgumentException(rule);
    }
  }

  public static TrellisCode read(Fields fields) {
    return new TrellisCode(
        fields.integer("quarters"),
        fields.integer("states"),
        fields.integers("generators"),
        fields.integers("levels"));
  }

  /** How many coded bits before a weight's own are in its window. */
  public int memory() {
    return Integer.numberOfTrailingZeros(states);
  }

  /** How many of the first rows have one bit more than {@code quarters / 4}. */
  public int richRows(int rows) {
    return (int) ((long) rows * (quarters % 4) / 4);
  }

  /** The bits of each weight of a row. */
  public int bits(int row) {
    return quarters / 4 + richRows(row % 4 + 1) - richRows(row % 4);
  }

  /** Per window, its parities under all eight generators, the first on top. */
  public byte[] labels() {
    byte[] labels = new byte[2 * states];
    for (int window = 1; window < labels.length; window++) {
      int lowest = window & -window;
      labels[window] =
          (byte) (lowest == window ? label(window) : labels[lowest] ^ labels[window - lowest]);
    }
    return labels;
  }

  /** One entry of {@link #labels}. */
  public int label(int window) {
    int label = 0;
    for (int generator : generators) {
      label = label << 1 | (Integer.bitCount(window & generator) & 1);
    }
    return label;
  }

  /** The index of a weight's level, from an entry of {@link #labels}. */
  public static int index(int bits, int plain, int label) {
    return (plain << 8 | (label & 255)) >> (bits - 1);
  }

  /** All the levels, by index. */
  public byte[] values() {
    byte[] values = new byte[LEVELS];
    for (int i = 0; i < LEVELS / 2; i++) {
      values[LEVELS / 2 + i] = levels.get(i).byteValue();
      values[LEVELS / 2 - 1 - i] = (byte) -levels.get(i);
    }
    return values;
  }

  @Override
  public Lattice lattice() {
    return Lattice.TRELLIS;
  }

  @Override
  public int formatVersion() {
    return 2;
  }

  @Override
  public Map<String, Object> fields() {
    Map<String, Object> fields = new LinkedHashMap<>();
    fields.put("quarters", quarters);
    fields.put("states", states);
    fields.put("generators", generators);
    fields.put("levels", levels);
    return fields;
  }

  @Override
  public Map<String, Object> summary() {
    Map<String, Object> summary = new LinkedHashMap<>();
    summary.put("bits", rate());
    summary.put("states", states);
    return summary;
  }

  @Override
  public double rate() {
    return quarters / 4.0;
  }

  @Override
  public double expectedError() {
    return TrellisTables.fitted(states, quarters).error();
  }

  @Override
  public int limit() {
    return BYTE_LIMIT;
  }

  @Override
  public int groupSize() {
    return GROUP;
  }

  @Override
  public boolean spreadsGroups() {
    return false;
  }

  @Override
  public int indexBits() {
    return 0;
  }

  @Override
  public int bandRows(int kept) {
    return Band.height(kept);
  }

  @Override
  public List<Long> digitShape(int kept, int rows) {
    return List.of(new Band(this, kept, rows).rowStart(rows));
  }
}
