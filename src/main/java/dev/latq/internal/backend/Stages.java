package dev.latq.internal.backend;

import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.util.function.Consumer;

/**
 * The stages of coding and multiplying, for one thread. A stage reads and writes the buffers of the
 * {@link Role}s that it names, and sizes those that it writes. Gains have 30 fraction bits. Arrays
 * that are passed in must not change afterwards: a device may keep its copy.
 */
public interface Stages extends AutoCloseable {
  /** {@link #correlate} sums each plane in this many strips. */
  int STRIPS = 4;

  /** The words in a strip of {@link #scan}. */
  int SCAN_WORDS = 1 << 16;

  /** Fraction bits of the feedback weights. */
  int FEEDBACK_BITS = 12;

  /** Waits for the stages so far, then lets the writer fill a buffer, little-endian. */
  void write(Role role, int bytes, Consumer<ByteBuffer> writer);

  /** Waits for the stages so far and gives the start of a buffer, valid until the next call. */
  ByteBuffer read(Role role, int bytes);

  /** FLOATS to STATISTICS, without the scale code. An exponent field of 255 is NaN or infinity. */
  void centre(FloatRows floats);

  /**
   * FLOATS and STATISTICS to two sums per column, over its centred values at the largest row
   * exponent. SUMS has their squares, and CHANGES the bit lengths of |value - the one above| >> 8 |
   * 1. Above the first row is zero.
   */
  void sumColumns(FloatRows floats);

  /**
   * FLOATS to STATISTICS and INPUT: centred, times the gains, scaled to the rotation's unit,
   * rotated, cut to {@code kept} and times gain / 2^24. One stage, so that a row never leaves the
   * cache.
   */
  void normaliseAndRotate(
      FloatRows floats, int[] gains, Rotation rotation, Planes planes, int kept, int gain);

  /** INPUT to DIGITS, INDICES and VALUES; or the same between the STEP roles. */
  void quantize(Planes planes, Search search, boolean step);

  /** INPUT, ERRORS and FEEDBACK to STEP_INPUT: one group plus its share of the earlier errors. */
  void feedForward(Planes planes, int group);

  /**
   * The STEP roles to one group of DIGITS, INDICES, VALUES and ERRORS. An error is the input less
   * the value times {@code valueGain}, which has 8 fraction bits.
   */
  void settle(Planes planes, int group, int valueGain);

  /** INPUT and VALUES to SUMS: of input * input, input * value and value * value. */
  void correlate(Planes planes);

  /** The three totals of what {@link #correlate} left. */
  default long[] correlation(Planes planes) {
    long[] strips = new long[3 * planes.depth() * STRIPS];
    read(Role.SUMS, 8 * strips.length).asLongBuffer().get(strips);
    long[] totals = new long[3];
    for (int i = 0; i < strips.length; i++) {
      totals[i % 3] += strips[i];
    }
    return totals;
  }

  /** Planes of digits to rows of bytes, group after group. */
  void pack(Planes planes, Radix radix, Role digits, Role packed);

  void unpack(Planes planes, Radix radix, Role packed, Role digits);

  /** DIGITS and INDICES to POINTS and VALUES. */
  void decode(Planes planes, VoronoiCode code);

  /** VALUES, cut to {@code kept} and shifted up, to WORK. */
  void unrotate(Planes planes, Rotation rotation, int kept, int shift);

  /** WORK and FACTORS to FLOATS, as float32: times the gains, centred again and scaled. */
  void restore(int rows, int columns, int[] gains);

  Panels allocate(Coding coding, int rows);

  /** POINTS, INDICES and VALUES into the panels, from the given row on. */
  void arrange(Planes planes, Panels panels, int firstRow);

  /**
   * FLOATS to OPERAND and OPERAND_FACTORS: normalised, rotated and rounded to the code's limit.
   *
   * @param factor what the vectors' scales are multiplied by
   */
  void activate(FloatRows floats, int[] gains, float factor, Rotation rotation, Panels panels);

  /** VALUES of vectors, cut to {@code kept}, to OPERAND: as shorts if wide, else as bytes. */
  void gather(Planes planes, int kept, boolean wide, Panels panels);

  /** Keeps FACTORS as those of all rows of the panels. */
  void keepFactors(Panels panels);

  /** The panels, OPERAND and OPERAND_FACTORS to PRODUCTS. Each dot product is exact. */
  void multiply(Panels panels, int vectors, boolean wide);

  /**
   * ROW_NUMBERS, VECTOR_NUMBERS, FACTORS and OPERAND_FACTORS to PRODUCTS. Numbers are in panels,
   * block after block. The square table holds the product of each pair of blocks.
   */
  void lookup(int rows, int vectors, int blocks, int columns, byte[] table);

  /** FLOATS to SUMS: each strip's words, added up in 32 bits. It measures the memory's speed. */
  void scan(int strips);

  @Override
  void close();
}
