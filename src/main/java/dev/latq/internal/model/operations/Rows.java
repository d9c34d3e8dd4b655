package dev.latq.internal.model.operations;

import static dev.latq.internal.device.ElementType.FLOAT;
import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;

/** Runs of a float tensor on the heap, as arrays. */
final class Rows {
  private Rows() {}

  static float[] read(Heap heap, DeviceTensor tensor, int first, int count) {
    float[] values = new float[count];
    heap.bytes(tensor).asFloatBuffer().get(first, values);
    return values;
  }

  static float[] row(Heap heap, DeviceTensor tensor, int row) {
    return read(heap, tensor, row * tensor.pitch, tensor.columns);
  }

  static float[] boundedRow(Heap heap, DeviceTensor tensor, int row) {
    float[] values = row(heap, tensor, row);
    for (int j = 0; j < values.length; j++) {
      values[j] = bounded(values[j]);
    }
    return values;
  }

  static void putRow(Heap heap, DeviceTensor tensor, int row, float[] values) {
    heap.bytes(tensor).asFloatBuffer().put(row * tensor.pitch, values);
  }

  /** The kernels take rows with no gaps between them. */
  static void require(DeviceTensor tensor, int rows, int columns) {
    tensor.require(FLOAT, rows, columns);
    tensor.requireDense();
  }
}
