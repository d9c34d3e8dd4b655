package dev.latq.internal.batch.run;

import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.LongAdder;
import java.util.zip.CRC32C;

/**
 * Rows whose checksum is taken as they are read, while they are in the cache, so that it needs no
 * pass of its own. It does not depend on the order or the size of the reads.
 */
final class SummedRows implements RowSource {
  private final RowSource source;
  private final BitSet summed = new BitSet();
  private final LongAdder sum = new LongAdder();

  SummedRows(RowSource source) {
    this.source = source;
  }

  @Override
  public int rows() {
    return source.rows();
  }

  @Override
  public int columns() {
    return source.columns();
  }

  @Override
  public FloatType type() {
    return source.type();
  }

  @Override
  public void read(int firstRow, int count, ByteBuffer into) {
    int start = into.position();
    source.read(firstRow, count, into);
    BitSet earlier;
    synchronized (summed) {
      earlier = summed.get(firstRow, firstRow + count);
      summed.set(firstRow, firstRow + count);
    }
    CRC32C crc = new CRC32C();
    for (int i = earlier.nextClearBit(0); i < count; i = earlier.nextClearBit(i + 1)) {
      crc.reset();
      crc.update(into.slice(start + i * rowBytes(), rowBytes()));
      sum.add(mixed((long) (firstRow + i) << Integer.SIZE | crc.getValue()));
    }
  }

  /** The checksum, once no other thread reads. It reads the rows that nobody has. */
  long sum() {
    ByteBuffer buffer = null;
    int step = Math.max(1, (1 << 22) / rowBytes());
    for (int row = summed.nextClearBit(0); row < rows(); row = summed.nextClearBit(row)) {
      buffer =
          buffer != null
              ? buffer.clear()
              : ByteBuffer.allocate(Math.min(step, rows()) * rowBytes());
      read(row, Math.min(step, rows() - row), buffer);
    }
    return sum.sum();
  }

  private int rowBytes() {
    return columns() * type().bytes;
  }

  /** A plain sum would not notice two rows that change places. */
  private static long mixed(long value) {
    return new SplittableRandom(value).nextLong();
  }
}
