package dev.latq.internal.device.opencl;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Launcher.Link;
import dev.latq.internal.device.driver.Arguments;
import dev.latq.internal.device.driver.Compiler;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Launches one binder's chains. Their table holds the addresses of buffers, which on a CPU device
 * are the host's. Kernel: model/chain.cl.
 */
final class Chains {
  private static final int COUNTER_INTS = 48;
  private static final int LINK_BYTES = Arguments.BYTES * (1 + Link.MOST_ARGUMENTS);

  private final Binder binder;
  private final OpenClDevice device;
  private @Nullable DeviceTensor counters;

  Chains(Binder binder) {
    this.binder = binder;
    device = binder.device;
  }

  void launch(Compiler.Built program, List<String> kinds, List<Link> links) {
    List<DeviceTensor> reached = new ArrayList<>();
    DeviceTensor table =
        binder.table(
            new Object(),
            ElementType.BYTE,
            () -> links.size() * LINK_BYTES,
            into -> write(program, kinds, links, reached, into));
    Object[] arguments = {table, links.stream().mapToInt(Link::tasks).sum(), counters()};
    binder.launch(program, "chain", 0, device.computeUnits, arguments, reached);
  }

  private void write(
      Compiler.Built program,
      List<String> kinds,
      List<Link> links,
      List<DeviceTensor> reached,
      ByteBuffer into) {
    int at = 0;
    int first = 0;
    for (Link link : links) {
      int end = first + link.tasks();
      Arguments.put(into, at, new int[] {kinds.indexOf(link.kernel()), first, end});
      int next = at + Arguments.BYTES;
      for (Object value : Arguments.checked(program, link.kernel(), link.arguments())) {
        if (value instanceof DeviceTensor tensor) {
          reached.add(tensor);
          into.putLong(next, device.bufferOf(tensor).address(device.context));
        } else {
          Arguments.put(into, next, value);
        }
        next += Arguments.BYTES;
      }
      at += LINK_BYTES;
      first = end;
    }
  }

  private DeviceTensor counters() {
    if (counters == null) {
      counters = device.exchangedTensor(ElementType.INT, 1, COUNTER_INTS);
      Objects.requireNonNull(device.bufferOf(counters).view).put(0, new byte[counters.spanBytes()]);
    }
    return counters;
  }

  void freeMemory() {
    if (counters != null) {
      counters.close();
      counters = null;
    }
  }
}
