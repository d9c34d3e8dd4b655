package dev.latq.internal.model.weights;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.product.DeviceMatrix;
import java.util.ArrayList;
import java.util.List;

/** A matrix on a device, coded or in floats. It only queues work. */
public interface Linear extends AutoCloseable {
  /**
   * Multiplies each row of the input by up to three matrices, with as few launches as they allow.
   */
  static void multiply(
      Commands commands, List<Linear> matrices, DeviceTensor input, List<DeviceTensor> outputs) {
    List<DeviceMatrix> coded = new ArrayList<>();
    List<DeviceTensor> codedOutputs = new ArrayList<>();
    for (int i = 0; i < matrices.size(); i++) {
      if (matrices.get(i) instanceof CodedLinear linear) {
        coded.add(linear.matrix());
        codedOutputs.add(outputs.get(i));
      } else {
        matrices.get(i).multiply(commands, input, outputs.get(i));
      }
    }
    if (!coded.isEmpty()) {
      DeviceMatrix.multiply(commands, coded, input, codedOutputs);
    }
  }

  /** Multiplies each row of the input by this matrix alone. */
  void multiply(Commands commands, DeviceTensor input, DeviceTensor output);

  /** Writes the rows that one row of ints names. */
  void readRows(Commands commands, DeviceTensor numbers, DeviceTensor output);

  @Override
  void close();
}
