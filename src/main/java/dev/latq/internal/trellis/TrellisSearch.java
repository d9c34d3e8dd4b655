package dev.latq.internal.trellis;

import dev.latq.internal.code.Tuning;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The tuning of a trellis code, and the tables of its search. The search does no arithmetic on its
 * input: it finds the input's cell, and looks up what each label would miss it by.
 */
public final class TrellisSearch implements Tuning {
  /** Inputs count as at most this large, a quarter beyond the last level. */
  public static final int REACH = 160 << 7;

  /** No miss is larger, so that the costs of 4096 states stay within 16 bits for 16 ticks. */
  public static final int MAX_MISS = 1023;

  /** The miss of a typical weight: large enough for its rounding not to count. */
  private static final double TYPICAL_MISS = 12;

  private static final long serialVersionUID = 1L;

  private final TrellisCode code;
  private final double unit;
  private final double gain;
  private final double error;
  private final transient Map<Integer, Cells> cells = new ConcurrentHashMap<>();

  /**
   * The tables for weights of some bits, at cell * labels + label. The cell after the last is that
   * of a position with no value: it misses nothing.
   *
   * @param nearest the label's level that is nearest to the cell's middle, times 256, plus twice
   *     its plain bits
   */
  @SuppressWarnings("ArrayRecordComponent")
  public record Cells(int shift, int labels, short[] misses, short[] nearest) {
    public int count() {
      return (2 * REACH) >> shift;
    }

    public int of(int input) {
      return (Math.max(-REACH, Math.min(REACH - 1, input)) + REACH) >> shift;
    }
  }

  public TrellisSearch(TrellisCode code, double unit, double gain, double error) {
    this.code = code;
    this.unit = unit;
    this.gain = gain;
    this.error = error;
  }

  /** The tables are not sent to another process: it makes its own. */
  private Object readResolve() {
    return new TrellisSearch(code, unit, gain, error);
  }

  /** The ticks on each side of a ring's seam that decide its state there. */
  public int seamTicks() {
    return 2 << (code.memory() / 2);
  }

  public Cells cells(int bits) {
    return cells.computeIfAbsent(bits, this::tabulate);
  }

  private Cells tabulate(int bits) {
    // A cell is about an eighth of the noise wide, which costs 0.005 dB.
    int shift = Math.max(4, 9 - bits);
    int count = (2 * REACH) >> shift;
    int labels = 512 >> bits;
    Cells table =
        new Cells(shift, labels, new short[(count + 1) * labels], new short[(count + 1) * labels]);
    byte[] values = code.values();
    int[] plain = new int[labels];
    double[] squares = new double[labels];
    double perSquare = TYPICAL_MISS / (error * unit * unit);
    for (int cell = 0; cell < count; cell++) {
      double x = ((cell << shift) - REACH + ((1 << shift) - 1) / 2.0) / (1 << inputBits());
      double least = Double.MAX_VALUE;
      for (int label = 0; label < labels; label++) {
        int index = plain[label] * labels + label;
        for (;
            index + labels < values.length && 2 * x > values[index] + values[index + labels];
            index += labels) {
          plain[label]++;
        }
        table.nearest[cell * labels + label] = (short) (values[index] << 8 | plain[label] << 1);
        squares[label] = (x - values[index]) * (x - values[index]);
        least = Math.min(least, squares[label]);
      }
      for (int label = 0; label < labels; label++) {
        table.misses[cell * labels + label] =
            (short) Math.min(MAX_MISS, Math.round((squares[label] - least) * perSquare));
      }
    }
    return table;
  }

  @Override
  public TrellisCode code() {
    return code;
  }

  @Override
  public double unit() {
    return unit;
  }

  @Override
  public double gain() {
    return gain;
  }

  @Override
  public double error() {
    return error;
  }

  @Override
  public int inputBits() {
    return 7;
  }
}
