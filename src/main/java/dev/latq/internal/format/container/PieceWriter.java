package dev.latq.internal.format.container;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.zip.CRC32;

/** Appends to one range of a file, and sums what it appends. */
public final class PieceWriter {
  private final FileChannel file;
  private final long start;
  private final CRC32 crc = new CRC32();
  private long bytes;

  PieceWriter(FileChannel file, long start) {
    this.file = file;
    this.start = start;
  }

  void append(ByteBuffer data) throws IOException {
    crc.update(data.duplicate());
    while (data.hasRemaining()) {
      bytes += file.write(data, start + bytes);
    }
  }

  StoredTensor.Piece piece() {
    return new StoredTensor.Piece(bytes, (int) crc.getValue());
  }
}
