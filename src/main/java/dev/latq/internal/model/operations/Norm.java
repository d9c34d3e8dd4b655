package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.times;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import org.jspecify.annotations.Nullable;

/** x / sqrt(mean(x * x) + epsilon) * weights, where the weights are one row of bounded floats. */
public record Norm(DeviceTensor weights, float epsilon) {
  void apply(Heap heap, float[] x) {
    apply(x, Rows.row(heap, weights, 0), epsilon);
  }

  /** In place. Entries past the weights must be zero, and stay so. */
  public static void apply(float[] x, float[] w, float epsilon) {
    float factor = Bounded.normFactor(Bounded.dot(x, x), w.length, epsilon);
    for (int j = 0; j < w.length; j++) {
      x[j] = times(times(x[j], factor), w[j]);
    }
  }

  /** For a kernel, which needs some pointer even if there is no norm. */
  static DeviceTensor weights(@Nullable Norm norm, DeviceTensor unread) {
    return norm == null ? unread : norm.weights;
  }

  static float epsilonOf(@Nullable Norm norm) {
    return norm == null ? 0 : norm.epsilon;
  }
}
