package dev.latq.internal.voronoi;

import dev.latq.Lattice;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.Fields;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * A nested-lattice code, as a decoder needs it. A block is the point y of its coset of q * lattice
 * that is nearest to the centre. A group of blocks shares a multiplier m, and coordinate i decodes
 * to the integer m * y[i] - round(m * centre[i]).
 *
 * @param groupBlocks how many blocks share a multiplier
 * @param multipliers the scale bank, in rising size; a negative one mirrors the codebook
 * @param centre the cell's centre, which is also the dither, in units of 1/256
 * @param limit no decoded integer is larger in magnitude: {@link #BYTE_LIMIT} or {@link
 *     #SHORT_LIMIT}
 */
public record VoronoiCode(
    Lattice lattice,
    int q,
    int groupBlocks,
    List<Integer> multipliers,
    List<Integer> centre,
    int limit)
    implements Code {

  public static final int CENTRE_BITS = 8;
  public static final int MAX_MULTIPLIERS = 16;
  private static final int MAX_GROUP_SIZE = 32;

  public VoronoiCode {
    multipliers = List.copyOf(multipliers);
    centre = List.copyOf(centre);
    IntegerLattice geometry = IntegerLattice.of(lattice);
    require(q >= 2 && q <= 256, "q must be between 2 and 256");
    require(limit == BYTE_LIMIT || limit == SHORT_LIMIT, "the limit must be 127 or 4095");
    require(
        limit == SHORT_LIMIT || (lattice == Lattice.E8 && groupBlocks == 2 && q <= 16),
        "the limit 127 is for pairs of E8 blocks up to q = 16");
    require(
        groupBlocks >= 1 && groupBlocks <= MAX_GROUP_SIZE / geometry.dimension(),
        "a group must have between 1 block and 32 coordinates");
    require(
        multipliers.size() >= 2 && multipliers.size() <= MAX_MULTIPLIERS,
        "there must be between 2 and 16 multipliers");
    int previous = 2;
    for (int multiplier : multipliers) {
      long size = Math.abs((long) multiplier);
      require(
          size >= previous && size <= limit, "multipliers must rise in size from 2 to the limit");
      previous = (int) size;
    }
    require(centre.size() == geometry.dimension(), "the centre must have a block's dimension");
    for (int coordinate : centre) {
      require(
          Math.abs((long) coordinate) <= geometry.period() << CENTRE_BITS,
          "the centre must lie near the origin");
      require(
          limit == SHORT_LIMIT || justBelowOrigin(coordinate),
          "under the limit 127 the centre must be less than a unit below the origin");
    }
  }

  private static void require(boolean condition, String rule) {
    if (!condition) {
      throw new IllegalArgumentException(rule);
    }
  }

  public static VoronoiCode read(Lattice lattice, Fields fields) {
    return new VoronoiCode(
        lattice,
        fields.integer("q"),
        fields.integer("groupBlocks"),
        fields.integers("multipliers"),
        fields.integers("centre"),
        fields.integer("limit"));
  }

  @Override
  public int formatVersion() {
    return 1;
  }

  @Override
  public Map<String, Object> fields() {
    Map<String, Object> fields = new LinkedHashMap<>();
    fields.put("q", q);
    fields.put("groupBlocks", groupBlocks);
    fields.put("multipliers", multipliers);
    fields.put("centre", centre);
    fields.put("limit", limit);
    return fields;
  }

  @Override
  public Map<String, Object> summary() {
    Map<String, Object> summary = fields();
    summary.keySet().retainAll(List.of("q", "multipliers"));
    return summary;
  }

  @Override
  public double expectedError() {
    return ScaleBanks.nearest(this).error();
  }

  /** Neighbouring groups then lie in neighbouring vector lanes. */
  @Override
  public boolean spreadsGroups() {
    return true;
  }

  @Override
  public int bandRows(int kept) {
    return 1;
  }

  @Override
  public List<Long> digitShape(int kept, int rows) {
    int digits = (kept + groupSize() - 1) / groupSize() * groupSize();
    return List.of((long) rows, (long) Radix.of(q).bytes(digits));
  }

  public IntegerLattice geometry() {
    return IntegerLattice.of(lattice);
  }

  @Override
  public int groupSize() {
    return groupBlocks * geometry().dimension();
  }

  @Override
  public int indexBits() {
    return 32 - Integer.numberOfLeadingZeros(multipliers.size() - 1);
  }

  /** How the scale indices are packed. */
  public Radix indexRadix() {
    return Radix.of(1 << indexBits());
  }

  /** Bits per coded coordinate of digits and fixed-width indices. */
  @Override
  public double rate() {
    return Radix.of(q).bitsPerDigit() + (double) indexBits() / groupSize();
  }

  /** Whether the centre moves decoded values. One that is very near the origin only breaks ties. */
  public boolean shifted() {
    int largest = magnitude(MAX_MULTIPLIERS);
    return centre.stream().anyMatch(z -> offset(largest, Math.abs(z)) != 0);
  }

  /** Whether the centre is less than a unit below the origin in every coordinate. */
  public boolean centreJustBelowOrigin() {
    return centre.stream().allMatch(VoronoiCode::justBelowOrigin);
  }

  private static boolean justBelowOrigin(int coordinate) {
    return coordinate <= 0 && coordinate > -(1 << CENTRE_BITS);
  }

  /** The multiplier of any index that {@link #indexBits} can hold: past the bank, its last. */
  public int multiplier(int index) {
    return multipliers.get(Math.min(index, multipliers.size() - 1));
  }

  public int magnitude(int index) {
    return Math.abs(multiplier(index));
  }

  /** What a decoded coordinate loses to the centre under multiplier m. */
  public static int offset(int m, int centre) {
    return (m * centre + (1 << (CENTRE_BITS - 1))) >> CENTRE_BITS;
  }
}
