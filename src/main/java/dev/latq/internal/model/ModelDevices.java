package dev.latq.internal.model;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.decoder.Placement;
import dev.latq.internal.model.weights.WeightSource;
import java.util.Optional;

/** The devices that a model may use, and its weights for them. */
public interface ModelDevices extends AutoCloseable {
  /** The sound ones by rank, from 0 for the best. Asking for a lesser one may open it. */
  Optional<Device> device(int rank);

  /** Opens the weights, for one load. */
  WeightSource openWeights();

  /**
   * Compares with Java all that a share of the model runs on its device in a pass of so many
   * tokens, of which so many give logits.
   *
   * @throws DeviceException if it differs
   */
  void check(Blueprint blueprint, Placement.Share share, int tokens, int wanted);

  /**
   * Takes a device out of use, so that others come in its place.
   *
   * @throws LatqException if no other may
   */
  void retire(Device device, DeviceException failure);

  @Override
  void close();
}
