package dev.latq.internal.code;

/** The SplitMix64 generator, as the format specifies it. */
public final class SplitMix {
  private static final long INCREMENT = 0x9e3779b97f4a7c15L;

  private long state;

  public SplitMix(long seed) {
    state = seed;
  }

  public long next() {
    state += INCREMENT;
    return mix(state);
  }

  /** What {@link #next} gives after {@code index} earlier calls. */
  public static long at(long seed, long index) {
    return mix(seed + (index + 1) * INCREMENT);
  }

  private static long mix(long state) {
    long mixed = (state ^ (state >>> 30)) * 0xbf58476d1ce4e5b9L;
    mixed = (mixed ^ (mixed >>> 27)) * 0x94d049bb133111ebL;
    return mixed ^ (mixed >>> 31);
  }

  /** A number from 0 up to, and without, the bound. */
  public int below(int bound) {
    return (int) (((next() >>> 32) * bound) >>> 32);
  }
}
