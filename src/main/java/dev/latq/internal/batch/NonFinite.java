package dev.latq.internal.batch;

import dev.latq.LatqException;
import dev.latq.internal.format.Tensor;
import java.util.Arrays;
import java.util.List;

/** The message for a NaN or an infinity. */
public final class NonFinite {
  private NonFinite() {}

  /** Gives the index in the tensor's own shape, whatever view of it was being read. */
  public static LatqException at(Tensor tensor, long flatIndex, float value, String cure) {
    List<Long> shape = tensor.shape();
    long[] index = new long[shape.size()];
    long rest = flatIndex;
    for (int axis = index.length - 1; axis >= 0; axis--) {
      index[axis] = rest % shape.get(axis);
      rest /= shape.get(axis);
    }
    return tensor.problem(
        "holds " + value + " at index " + Arrays.toString(index) + " (element " + flatIndex + ")",
        cure);
  }
}
