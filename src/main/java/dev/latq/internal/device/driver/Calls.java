package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceMemoryException;
import java.util.function.Function;
import java.util.function.IntSupplier;
import org.jocl.CL;
import org.jocl.CLException;

/**
 * Turns OpenCL errors into device failures. Whether JOCL throws or returns a status is one flag
 * shared with the host application, so it is left alone and both ways are handled.
 */
final class Calls {
  private Calls() {}

  static int status(IntSupplier call) {
    try {
      return call.getAsInt();
    } catch (CLException e) {
      return e.getStatus();
    }
  }

  static void check(String doing, IntSupplier call) {
    int status = status(call);
    if (status != CL.CL_SUCCESS) {
      throw failure(doing, status);
    }
  }

  static <T> T create(String doing, Function<int[], T> call) {
    int[] status = {CL.CL_SUCCESS};
    try {
      T created = call.apply(status);
      check(doing, () -> status[0]);
      return created;
    } catch (CLException e) {
      throw failure(doing, e.getStatus());
    }
  }

  static DeviceException failure(String doing, int status) {
    String message = doing + " gave " + CL.stringFor_errorCode(status);
    // CL_OUT_OF_RESOURCES is also what a reset gives, so it is a lack only in an allocation.
    boolean lack =
        status == CL.CL_MEM_OBJECT_ALLOCATION_FAILURE
            || status == CL.CL_OUT_OF_HOST_MEMORY
            || (status == CL.CL_OUT_OF_RESOURCES && doing.startsWith("allocating"));
    return lack ? new DeviceMemoryException(message) : new DeviceException(message);
  }
}
