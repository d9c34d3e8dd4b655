package dev.latq;

import dev.latq.internal.Families;
import java.util.Objects;
import java.util.OptionalInt;
import java.util.OptionalLong;

/**
 * How to quantize: the rate, and options that few users need. Immutable.
 *
 * <pre>{@code Scheme.bits(3.125).withLattice(Lattice.LEECH)}</pre>
 */
public final class Scheme {
  /** The rate of the default code, in bits per weight. */
  public static final double DEFAULT_BITS = 4.125;

  private static final int DEFAULT_STATES = 256;

  private double bits;
  private int states = DEFAULT_STATES;
  private Lattice lattice = Lattice.E8;
  private OptionalInt q = OptionalInt.empty();
  private long seed;
  private OptionalLong dither = OptionalLong.empty();
  private boolean columnScales = true;
  private boolean firstFit;
  private boolean entropyCoding;

  // The fields change only on a fresh copy, before a "with" method returns it.
  private Scheme() {}

  /**
   * The best E8 code whose digits and scale indices take at most {@code bits} per weight.
   *
   * @throws IllegalArgumentException if {@code bits} is not between 0.25 and 8
   */
  public static Scheme bits(double bits) {
    return new Scheme().withBits(bits);
  }

  /** The ceiling on digits plus scale indices, in bits per weight. */
  public double bits() {
    return bits;
  }

  /**
   * The same options at another rate, from 0.25 to 8, or for the trellis from 1 to 6. It drops a q
   * set by {@link #withQ}.
   */
  public Scheme withBits(double bits) {
    if (!(bits >= 0.25 && bits <= 8)) {
      throw new IllegalArgumentException("bits must be between 0.25 and 8, but is " + bits);
    }
    Scheme copy = copy();
    copy.bits = bits;
    copy.q = OptionalInt.empty();
    return copy.fitted();
  }

  /**
   * Codes with another lattice. The trellis rounds the bits down to a quarter, with a log line.
   *
   * @throws IllegalArgumentException for the trellis outside 1 to 6 bits, or with a q, a dither,
   *     first fit or entropy coding, whichever is set first
   */
  public Scheme withLattice(Lattice lattice) {
    Scheme copy = copy();
    copy.lattice = Objects.requireNonNull(lattice, "lattice");
    return copy.fitted();
  }

  /**
   * Sets the states of the trellis: 256 (the default), 1024 or 4096. More give less error and
   * encode more slowly. The lattices ignore it.
   */
  public Scheme withStates(int states) {
    if (states != 256 && states != 1024 && states != 4096) {
      throw new IllegalArgumentException("states must be 256, 1024 or 4096, but is " + states);
    }
    Scheme copy = copy();
    copy.states = states;
    return copy;
  }

  /** Fixes the nesting ratio, from 2 to 256. The rate then follows from it and not from bits. */
  public Scheme withQ(int q) {
    if (q < 2 || q > 256) {
      throw new IllegalArgumentException("q must be between 2 and 256, but is " + q);
    }
    Scheme copy = copy();
    copy.q = OptionalInt.of(q);
    return copy.fitted();
  }

  /** Seeds the rotation. Two matrices multiply code by code only if they share it. */
  public Scheme withSeed(long seed) {
    Scheme copy = copy();
    copy.seed = seed;
    return copy;
  }

  /** Dithers the lattice. Give the two operands of a product different seeds. */
  public Scheme withDither(long seed) {
    Scheme copy = copy();
    copy.dither = OptionalLong.of(seed);
    return copy.fitted();
  }

  /** Turns column scales on (the default) or off. */
  public Scheme withColumnScales(boolean on) {
    Scheme copy = copy();
    copy.columnScales = on;
    return copy;
  }

  /** Uses the published scale rule: each block takes the first of nine scales without overload. */
  public Scheme withFirstFit(boolean on) {
    Scheme copy = copy();
    copy.firstFit = on;
    return copy.fitted();
  }

  /** Entropy-codes the scale indices in files. */
  public Scheme withEntropyCoding(boolean on) {
    Scheme copy = copy();
    copy.entropyCoding = on;
    return copy.fitted();
  }

  /** The lattice. */
  public Lattice lattice() {
    return lattice;
  }

  /** The states of the trellis. */
  public int states() {
    return states;
  }

  /** The nesting ratio, if it was fixed. */
  public OptionalInt q() {
    return q;
  }

  /** The rotation's seed, 0 by default. */
  public long seed() {
    return seed;
  }

  /** The dither's seed, if there is a dither. */
  public OptionalLong dither() {
    return dither;
  }

  /** Whether columns are scaled before the rotation. */
  public boolean columnScales() {
    return columnScales;
  }

  /** Whether the published scale rule is used. */
  public boolean firstFit() {
    return firstFit;
  }

  /** Whether files hold the scale indices entropy-coded. */
  public boolean entropyCoding() {
    return entropyCoding;
  }

  /** Holds a fresh copy to what its family of codes can do. */
  private Scheme fitted() {
    bits = Families.of(lattice).admit(this);
    return this;
  }

  private Scheme copy() {
    Scheme copy = new Scheme();
    copy.bits = bits;
    copy.lattice = lattice;
    copy.states = states;
    copy.q = q;
    copy.seed = seed;
    copy.dither = dither;
    copy.columnScales = columnScales;
    copy.firstFit = firstFit;
    copy.entropyCoding = entropyCoding;
    return copy;
  }

  @Override
  public boolean equals(Object other) {
    return other instanceof Scheme scheme && toString().equals(scheme.toString());
  }

  @Override
  public int hashCode() {
    return toString().hashCode();
  }

  /** Names every option that has an effect. */
  @Override
  public String toString() {
    return lattice
        + (q.isPresent() ? ", q " + q.getAsInt() : ", " + bits + " bits")
        + (Families.of(lattice).hasStates() ? ", " + states + " states" : "")
        + (", seed " + seed)
        + (dither.isPresent() ? ", dither " + dither.getAsLong() : "")
        + (columnScales ? "" : ", no column scales")
        + (firstFit ? ", first fit" : "")
        + (entropyCoding ? ", entropy-coded" : "");
  }
}
