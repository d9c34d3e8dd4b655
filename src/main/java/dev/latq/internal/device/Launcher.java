package dev.latq.internal.device;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntSupplier;

/** An OpenCL device, as an operation sees it. */
public interface Launcher {
  /** A launch as part of a chain, with a task for each work-group. */
  @SuppressWarnings("ArrayRecordComponent")
  record Link(Program program, String kernel, int tasks, Object[] arguments) {
    public static final int MOST_ARGUMENTS = 27;
  }

  Device device();

  KernelForm form();

  int computeUnits();

  Kernel kernel(Program program, String name);

  /** Memory with any content, for this operation's launches alone. */
  DeviceTensor temporary(ElementType type, int length);

  /** The copy of a table that never changes under its key. It is written only if there is none. */
  DeviceTensor table(Object key, ElementType type, IntSupplier length, Consumer<ByteBuffer> writer);

  default DeviceTensor table(int[] values) {
    return table(
        values, ElementType.INT, () -> values.length, into -> into.asIntBuffer().put(values));
  }

  default DeviceTensor table(byte[] values) {
    return table(values, ElementType.BYTE, () -> values.length, into -> into.put(values));
  }

  /**
   * Starts the launches so far, or a driver may run them with the next ones, under one watchdog.
   */
  void flush();

  /** Whether it can run several launches as one. */
  boolean chains();

  /** The launches that an operation would make. Their programs are not built. */
  List<Link> linksOf(Operation operation);

  /** Launches a program's kernel "chain", which knows the links' kernels in this order. */
  void launchChain(Program program, List<String> kinds, List<Link> links);

  /** A GPU wants a work-group per row. On a CPU one takes several, to reuse the row it works in. */
  default int workGroupsFor(int rows) {
    return form().wide() ? Math.min(rows, 8 * computeUnits()) : rows;
  }
}
