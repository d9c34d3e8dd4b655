package dev.latq.internal.model.copies;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.driver.Buffer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.zip.CRC32;

/** Writes a copy aside and renames it, so that a file that someone has mapped never changes. */
final class CopyWriter {
  /** Written in whole huge pages, a file is cached in such pages too. */
  private static final int HUGE_PAGE = 2 << 20;

  private static final int ALIGNMENT = 4096;

  private final FileChannel file;
  private final ByteBuffer pending = ByteBuffer.allocateDirect(HUGE_PAGE);
  private long length;

  private CopyWriter(FileChannel file) {
    this.file = file;
  }

  static void write(
      Path path, String stamp, Stream stream, Map<String, List<DeviceTensor>> matrices)
      throws IOException {
    Path aside = Files.createTempFile(path.getParent(), "new", ".tmp");
    try {
      try (FileChannel file = FileChannel.open(aside, StandardOpenOption.WRITE)) {
        CopyWriter writer = new CopyWriter(file);
        CopyIndex index = new CopyIndex(stamp, new HashMap<>());
        for (Map.Entry<String, List<DeviceTensor>> matrix : matrices.entrySet()) {
          List<CopyIndex.Slab> slabs = new ArrayList<>();
          for (DeviceTensor words : matrix.getValue()) {
            slabs.add(writer.add(stream, words));
          }
          index.matrices().put(matrix.getKey(), slabs);
        }
        writer.put(index.toBytes());
        writer.flush();
      }
      Files.move(aside, path, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(aside);
    }
  }

  private CopyIndex.Slab add(Stream stream, DeviceTensor words) throws IOException {
    long offset = length;
    CRC32 crc = new CRC32();
    int piece = HUGE_PAGE / Integer.BYTES;
    for (int first = 0; first < words.columns; first += piece) {
      ByteBuffer bytes = stream.read(words.columns(first, Math.min(piece, words.columns - first)));
      crc.update(bytes.duplicate());
      put(bytes);
    }
    put(ByteBuffer.allocate(Buffer.PADDING + Math.floorMod(-length - Buffer.PADDING, ALIGNMENT)));
    return new CopyIndex.Slab(offset, words.spanBytes(), (int) crc.getValue());
  }

  private void put(ByteBuffer bytes) throws IOException {
    for (int done = 0; done < bytes.limit(); ) {
      int count = Math.min(pending.remaining(), bytes.limit() - done);
      pending.put(bytes.slice(done, count));
      done += count;
      if (!pending.hasRemaining()) {
        flush();
      }
    }
    length += bytes.limit();
  }

  private void flush() throws IOException {
    for (pending.flip(); pending.hasRemaining(); ) {
      file.write(pending);
    }
    pending.clear();
  }
}
