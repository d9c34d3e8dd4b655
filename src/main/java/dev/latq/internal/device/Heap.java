package dev.latq.internal.device;

import java.nio.ByteBuffer;
import java.util.function.Supplier;

/** The tensors of a Java device, as an operation sees them. */
public interface Heap {
  /** Little-endian, with the tensor's first element at index 0. Use only absolute accesses. */
  ByteBuffer bytes(DeviceTensor tensor);

  /** What stands in Java for a tensor whose layout is the device's own. It is made on first use. */
  <T extends HeapLayout> T layout(DeviceTensor tensor, Class<T> type, Supplier<? extends T> make);

  /** This stream's workers of one type. */
  <T> Spares<T> spares(Class<T> type, Supplier<T> make);
}
