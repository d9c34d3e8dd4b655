package dev.latq.internal.model.weights;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.product.DeviceMatrix;

/** A quantized matrix. */
public record CodedLinear(DeviceMatrix matrix) implements Linear {
  @Override
  public void readRows(Commands commands, DeviceTensor numbers, DeviceTensor output) {
    matrix.readRows(commands, numbers, output);
  }

  @Override
  public void close() {
    matrix.close();
  }
}
