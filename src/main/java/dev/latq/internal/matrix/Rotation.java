package dev.latq.internal.matrix;

import dev.latq.internal.code.SplitMix;
import java.lang.ref.WeakReference;
import java.util.Arrays;
import java.util.Map;
import java.util.WeakHashMap;

/**
 * The tables of a seeded rotation for rows of any length. A pass flips signs and applies a Hadamard
 * transform to {@link #size} entries. A power of two takes two passes. Any other length takes one
 * on its first entries and one on its last, a shuffle, and those two again: with less, a one-hot
 * row would not look Gaussian.
 */
public final class Rotation {
  public final int columns;

  /** The largest power of two that is at most the row's length. */
  public final int size;

  /** Per pass and entry: -1 to flip the sign, else 0. */
  public final byte[] signs;

  /** After the shuffle, entry i holds what was at shuffle[i]. */
  public final int[] shuffle;

  private record Key(int columns, long seed) {}

  /** Each key is held by its rotation alone, so an entry lasts while the rotation is in use. */
  private static final Map<Key, WeakReference<Rotation>> IN_USE = new WeakHashMap<>();

  private final Key key;

  /** All matrices of one length and seed share a rotation, and with it each device's copy. */
  public static synchronized Rotation of(int columns, long seed) {
    WeakReference<Rotation> known = IN_USE.get(new Key(columns, seed));
    Rotation rotation = known == null ? null : known.get();
    if (rotation == null) {
      rotation = new Rotation(columns, seed);
      IN_USE.remove(rotation.key);
      IN_USE.put(rotation.key, new WeakReference<>(rotation));
    }
    return rotation;
  }

  public Rotation(int columns, long seed) {
    key = new Key(columns, seed);
    this.columns = columns;
    size = Integer.highestOneBit(columns);
    SplitMix random = new SplitMix(seed);
    signs = new byte[passes() * size];
    long bits = 0;
    for (int i = 0; i < signs.length; i++) {
      bits = i % 64 == 0 ? random.next() : bits >>> 1;
      signs[i] = (byte) -(bits & 1);
    }
    shuffle = new int[shuffled() ? columns : 0];
    Arrays.setAll(shuffle, i -> i);
    for (int i = shuffle.length - 1; i > 0; i--) {
      int other = random.below(i + 1);
      int swapped = shuffle[i];
      shuffle[i] = shuffle[other];
      shuffle[other] = swapped;
    }
  }

  public boolean shuffled() {
    return size < columns;
  }

  public int passes() {
    return shuffled() ? 4 : 2;
  }

  /** The first entry that a pass works on. */
  public int start(int pass) {
    return pass % 2 * (columns - size);
  }

  /** 1 / sqrt(size), with 30 fraction bits. */
  public int norm() {
    return (int) Math.round(0x1p30 / Math.sqrt(size));
  }

  /**
   * A row enters with a standard deviation of 2 to this power. A butterfly's result is at most the
   * row's length times that, which leaves one bit of margin.
   */
  public static int unitBits(int columns) {
    return Math.min(20, 30 - lengthBits(columns));
  }

  /** How far decoded integers are shifted up before they are rotated back. */
  public static int inverseShift(RowFormat rowFormat) {
    return Math.max(0, (rowFormat.code().fitsBytes() ? 23 : 18) - lengthBits(rowFormat.columns()));
  }

  /** How far a row can be shifted up once it has been rotated back. */
  public static int restoreShift(int columns) {
    return lengthBits(columns) / 2;
  }

  private static int lengthBits(int columns) {
    return 32 - Integer.numberOfLeadingZeros(columns - 1);
  }
}
