package dev.latq.internal.product;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.rows.Factors;
import java.nio.ShortBuffer;
import java.util.List;
import java.util.function.ToIntFunction;

/**
 * The vectors of a product as integers, for up to three matrices: line m * vectors + v is vector v
 * for matrix m. On OpenCL a line is {@link Slots}; in Java, shorts in the order of the rotated row.
 *
 * @param factors the lines' {@link Factors}
 */
public record Operand(List<Slots> slots, int vectors, DeviceTensor values, DeviceTensor factors) {
  /** What one launch serves: the queries, keys and values of a layer. */
  static final int MOST_MATRICES = 3;

  public static Operand take(Scratch scratch, List<Slots> slots, int vectors) {
    int steps = 0;
    for (Slots each : slots) {
      steps = Math.max(steps, each.steps());
    }
    int lines = slots.size() * vectors;
    return new Operand(
        slots,
        vectors,
        scratch.take(ElementType.INT, lines, 16 * steps + 16),
        Factors.take(scratch, lines));
  }

  int lines() {
    return values.rows;
  }

  int pitch(KernelForm form) {
    int pitch = 0;
    for (Slots each : slots) {
      pitch = Math.max(pitch, each.pitch(form));
    }
    return pitch;
  }

  /** One matrix's lines, with no gaps between them. */
  ShortBuffer onHeap(Heap heap, int matrix) {
    return heap.bytes(values.rows(matrix * vectors, vectors)).asShortBuffer();
  }

  /** The entry for one of a kernel's three places. A place that is not used repeats the first. */
  static <T> T place(List<T> all, int matrix) {
    return all.get(matrix < all.size() ? matrix : 0);
  }

  /** A kernel's int4 with an entry for each. */
  static <T> int[] entries(List<T> all, ToIntFunction<T> entry) {
    int[] entries = new int[all.size()];
    for (int i = 0; i < entries.length; i++) {
      entries[i] = entry.applyAsInt(all.get(i));
    }
    return entries;
  }
}
