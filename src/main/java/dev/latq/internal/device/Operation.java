package dev.latq.internal.device;

import java.util.List;

/**
 * One piece of work on tensors: what it computes, in Java; how its kernels are launched; and what
 * it leaves. It touches no tensors but its own, and arrays that it holds never change.
 */
public interface Operation {
  /**
   * A view that an operation fills, with the same bits on every device.
   *
   * @param stage what {@code latq verify} counts it under
   */
  record Result(String stage, String name, DeviceTensor tensor) {}

  /** The specification: the plainest Java that gives the result. */
  void specify(Heap heap);

  /** What the device {@code cpu} runs, to the same bits. */
  default void runFast(Heap heap) {
    specify(heap);
  }

  void launch(Launcher launcher);

  /** What has a layout of its own on each device is left out: a fault in it shows in its use. */
  List<Result> results();
}
