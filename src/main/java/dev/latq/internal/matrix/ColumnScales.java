package dev.latq.internal.matrix;

import java.util.Arrays;

/**
 * Column j is multiplied by 2^(-codes[j] / 8) before the rotation.
 *
 * @param codes from 0 to {@link #MAX_CODE}; empty if the matrix stores no column scales
 */
@SuppressWarnings("ArrayRecordComponent")
public record ColumnScales(byte[] codes) {
  public static final int MAX_CODE = 64;
  public static final ColumnScales NONE = new ColumnScales(new byte[0]);

  /** 2^(-k/8) with 30 fraction bits. */
  private static final int[] EIGHTHS = {
    1073741824, 984625594, 902905651, 827968132, 759250125, 696235434, 638450708, 585461881
  };

  public ColumnScales {
    for (byte code : codes) {
      if (code < 0 || code > MAX_CODE) {
        throw new IllegalArgumentException("a column scale must be at most 64, but is " + code);
      }
    }
  }

  /** Whether no column is scaled. */
  public boolean flat() {
    return largest() == 0;
  }

  /** The scales, with 30 fraction bits. */
  public int[] gains(int columns) {
    int[] gains = new int[columns];
    Arrays.setAll(gains, j -> gain(code(j)));
    return gains;
  }

  /** Their inverses over {@link #inverseFactor}, so that none exceeds 1; 30 fraction bits. */
  public int[] inverseGains(int columns) {
    int largest = largest();
    int[] gains = new int[columns];
    Arrays.setAll(gains, j -> gain(largest - code(j)));
    return gains;
  }

  public double inverseFactor() {
    return 0x1p30 / gain(largest());
  }

  private int code(int column) {
    return codes.length == 0 ? 0 : codes[column];
  }

  private int largest() {
    int largest = 0;
    for (byte code : codes) {
      largest = Math.max(largest, code);
    }
    return largest;
  }

  private static int gain(int code) {
    return EIGHTHS[code % 8] >> (code / 8);
  }
}
