package dev.latq.internal.engine.check;

import dev.latq.internal.device.opencl.OpenClDevice;
import java.io.Serializable;

/** Work that may be sent to a child JVM, with one line of text as its answer. */
public interface Trial extends Serializable {
  String run(OpenClDevice device);
}
