package dev.latq.internal.model.weights;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.product.DeviceMatrix;
import java.util.List;

/** A quantized matrix. */
public record CodedLinear(DeviceMatrix matrix) implements Linear {
  @Override
  public void multiply(Commands commands, DeviceTensor input, DeviceTensor output) {
    DeviceMatrix.multiply(commands, List.of(matrix), input, List.of(output));
  }

  @Override
  public void readRows(Commands commands, DeviceTensor numbers, DeviceTensor output) {
    matrix.readRows(commands, numbers, output);
  }

  @Override
  public void close() {
    matrix.close();
  }
}
