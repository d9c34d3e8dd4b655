package dev.latq.internal.device;

/**
 * A kernel, and the ways to say how much of it to run. Arguments are checked against its
 * parameters: a tensor that starts its memory for a pointer; an Integer, Long or Float; an int[] or
 * float[] of up to four for an int4 or a float4; and an Object[] for several of those.
 */
public interface Kernel {
  int workGroupSize();

  /** How many values a work-item holds side by side. */
  int lanes();

  /** Launches some work-groups, whose global ids start with those of {@code first}. */
  void launch(int first, int count, Object... arguments);

  default void overWorkGroups(int count, Object... arguments) {
    launch(0, count, arguments);
  }

  default void overWorkItems(int count, Object... arguments) {
    launch(0, parts(count, workGroupSize()), arguments);
  }

  default void overLanes(int count, Object... arguments) {
    overWorkItems(parts(count, lanes()), arguments);
  }

  /** How many parts of a size it takes to cover a count. */
  static int parts(int count, int size) {
    return (count + size - 1) / size;
  }
}
