package dev.latq.internal.model.weights;

import dev.latq.internal.device.Device;
import dev.latq.internal.model.config.Projection;

/** Where a model's tensors come from. Safe to share between threads. */
public interface WeightSource extends AutoCloseable {
  /** A norm's weights or a bias. All are finite. */
  float[] vector(String name);

  /** What {@link #load} will take on a device. */
  long bytes(Projection projection, Device device);

  /** Puts a projection's rows on a device, without its bias. */
  Linear load(Projection projection, Device device);

  /** Ends the loading of a device's matrices, which are still open, and gives back its scratch. */
  default void tidy(Device device) {}

  @Override
  void close();
}
