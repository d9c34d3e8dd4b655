package dev.latq.internal.rows;

import java.nio.ByteBuffer;
import java.nio.ShortBuffer;

/** Between the elements of a tensor and the arrays that Java's loops like. */
public final class Elements {
  private Elements() {}

  public static int[] get(ShortBuffer from, int at, int count) {
    short[] stored = new short[count];
    from.get(at, stored);
    int[] values = new int[count];
    for (int i = 0; i < count; i++) {
      values[i] = stored[i];
    }
    return values;
  }

  /** The first {@code kept} positions of a row in planes, and zeros up to {@code length}. */
  public static short[] positions(ByteBuffer values, Planes planes, int row, int kept, int length) {
    short[] positions = new short[length];
    for (int position = 0; position < Math.min(kept, length); position++) {
      positions[position] = values.getShort(2 * planes.at(row, position));
    }
    return positions;
  }

  public static void put(ByteBuffer to, int at, int[] values) {
    byte[] stored = new byte[values.length];
    for (int i = 0; i < stored.length; i++) {
      stored[i] = (byte) values[i];
    }
    to.put(at, stored);
  }

  /** Unsigned bytes. */
  public static int[] get(ByteBuffer from, int at, int count) {
    int[] values = new int[count];
    for (int i = 0; i < count; i++) {
      values[i] = from.get(at + i) & 0xff;
    }
    return values;
  }
}
