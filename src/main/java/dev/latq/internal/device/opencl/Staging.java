package dev.latq.internal.device.opencl;

import dev.latq.internal.device.ScratchPool;
import dev.latq.internal.device.driver.Buffer;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** The pinned memory of one stream's transfers. A piece is busy until the stream next finishes. */
final class Staging {
  private final OpenClDevice device;
  private final List<Buffer> idle = new ArrayList<>();
  private final List<Buffer> busy = new ArrayList<>();
  private long bytes;

  Staging(OpenClDevice device) {
    this.device = device;
  }

  /** Exactly this many bytes, little-endian. */
  ByteBuffer take(int size) {
    Buffer best = null;
    for (Buffer piece : idle) {
      if (capacity(piece) >= size && (best == null || capacity(piece) < capacity(best))) {
        best = piece;
      }
    }
    if (best == null) {
      best = Buffer.pinned(device.context, ScratchPool.rounded(size, device.maxBufferBytes()));
      bytes += capacity(best);
    }
    idle.remove(best);
    busy.add(best);
    return Objects.requireNonNull(best.view).slice(0, size).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static int capacity(Buffer piece) {
    return Objects.requireNonNull(piece.view).capacity();
  }

  void reset() {
    idle.addAll(busy);
    busy.clear();
  }

  long bytes() {
    return bytes;
  }

  /** The queue must be empty. */
  void close() {
    reset();
    idle.forEach(Buffer::release);
    idle.clear();
  }
}
