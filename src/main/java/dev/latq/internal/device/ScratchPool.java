package dev.latq.internal.device;

import java.util.ArrayList;
import java.util.List;

/** Memory that one stream or list uses again and again. */
public final class ScratchPool implements AutoCloseable {
  private final Device device;
  private final List<Memory> all = new ArrayList<>();
  private final List<Memory> idle = new ArrayList<>();
  private long bytes;

  public ScratchPool(Device device) {
    this.device = device;
  }

  /** The smallest idle piece that is large enough, or else a new one. */
  Memory take(int size) {
    int best = -1;
    for (int i = 0; i < idle.size(); i++) {
      if (idle.get(i).bytes >= size && (best < 0 || idle.get(i).bytes < idle.get(best).bytes)) {
        best = i;
      }
    }
    if (best >= 0) {
      return idle.remove(best);
    }
    Memory memory = device.allocate(rounded(size, device.maxBufferBytes()), true);
    all.add(memory);
    bytes += memory.bytes;
    return memory;
  }

  /** Up by at most an eighth, so that work that grows slowly does not allocate each time. */
  public static int rounded(int size, long limit) {
    long unit = Math.max(256, Integer.highestOneBit(size) / 8);
    long rounded = Math.max(unit, (size + unit - 1) & -unit);
    return rounded <= limit ? (int) rounded : size;
  }

  void giveBack(Memory memory) {
    idle.add(memory);
  }

  public long bytes() {
    return bytes;
  }

  @Override
  public void close() {
    all.forEach(Memory::close);
    all.clear();
    idle.clear();
    bytes = 0;
  }
}
