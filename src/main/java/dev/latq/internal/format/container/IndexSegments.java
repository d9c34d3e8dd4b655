package dev.latq.internal.format.container;

import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Reads any rows of entropy-coded scale indices, as fixed-width ones. */
final class IndexSegments {
  @SuppressWarnings("ArrayRecordComponent")
  private record Decoded(int segment, byte[] indices) {}

  private final Tensor stored;
  private final IndexCoder coder;
  private final int rows;
  private final int rowBytes;
  private final long[] starts;

  /** Rows are mostly read in order, and in runs shorter than a segment. */
  private volatile Decoded last = new Decoded(-1, new byte[0]);

  /** Throws IllegalArgumentException unless the segments' lengths add up to the tensor's. */
  IndexSegments(MatrixLayout layout, Tensor stored) {
    this.stored = stored;
    coder = new IndexCoder(layout.rowFormat());
    rows = layout.rows();
    rowBytes = layout.rowFormat().indexBytes();
    starts = new long[coder.segments(rows) + 1];
    for (int segment = 0; segment + 1 < starts.length; segment++) {
      require(starts[segment] + Integer.BYTES <= stored.byteLength());
      long length =
          Integer.BYTES + Integer.toUnsignedLong(bytes(starts[segment], Integer.BYTES).getInt());
      require(length <= coder.maxSegmentBytes(coder.segmentRows()));
      starts[segment + 1] = starts[segment] + length;
    }
    require(starts[starts.length - 1] == stored.byteLength());
  }

  byte[] read(int firstRow, int count) {
    byte[] indices = new byte[Math.multiplyExact(count, rowBytes)];
    for (int done = 0; done < count; ) {
      int within = (firstRow + done) % coder.segmentRows();
      int run = Math.min(count - done, coder.segmentRows() - within);
      byte[] segment = decode((firstRow + done) / coder.segmentRows());
      System.arraycopy(segment, within * rowBytes, indices, done * rowBytes, run * rowBytes);
      done += run;
    }
    return indices;
  }

  private byte[] decode(int segment) {
    Decoded decoded = last;
    if (decoded.segment != segment) {
      long start = starts[segment] + Integer.BYTES;
      ByteBuffer coded = bytes(start, (int) (starts[segment + 1] - start));
      int count = Math.min(coder.segmentRows(), rows - segment * coder.segmentRows());
      try {
        decoded = new Decoded(segment, coder.decode(coded, count));
      } catch (IllegalArgumentException e) {
        throw HeaderReader.damaged(
            stored.file(), "a segment of " + Problems.quote(stored.name()) + " does not decode");
      }
      last = decoded;
    }
    return decoded.indices;
  }

  private ByteBuffer bytes(long offset, int length) {
    ByteBuffer bytes = ByteBuffer.allocate(length).order(ByteOrder.LITTLE_ENDIAN);
    stored.read(offset, bytes);
    return bytes.flip();
  }

  private static void require(boolean condition) {
    if (!condition) {
      throw new IllegalArgumentException("the segments of its scale indices have wrong lengths");
    }
  }
}
