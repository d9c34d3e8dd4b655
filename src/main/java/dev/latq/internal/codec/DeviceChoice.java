package dev.latq.internal.codec;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.reference.ReferenceBackend;
import java.util.List;

/** What a device's name stands for on this machine. */
record DeviceChoice(List<Backend> backends, boolean openCl, boolean mayFallBack) {
  static void checkSpelling(String device) {
    if (!device.matches("auto|cpu|opencl(:[0-9]{1,4})?")) {
      throw new IllegalArgumentException(
          "the device must be auto, cpu, opencl or opencl:N, but is '" + device + "'");
    }
  }

  static DeviceChoice open(String device) {
    checkSpelling(device);
    return new DeviceChoice(List.of(new ReferenceBackend()), false, false);
  }
}
