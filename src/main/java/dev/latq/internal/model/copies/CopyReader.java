package dev.latq.internal.model.copies;

import dev.latq.internal.device.driver.Buffer;
import dev.latq.internal.device.driver.HostPages;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A copy, mapped. It stays so for as long as one of its slabs is in use. Thread-safe. */
final class CopyReader {
  /**
   * A mapping starts at each multiple of this, and reaches any slab that starts before the next.
   */
  private static final int STRIDE = 1 << 30;

  private final CopyIndex index;
  private final List<ByteBuffer> mappings = new ArrayList<>();

  CopyReader(Path path, String stamp) throws IOException {
    try (FileChannel file = FileChannel.open(path)) {
      index = CopyIndex.read(file);
      if (!index.stamp().equals(stamp)) {
        throw new IOException("it was made from other files, or by another build");
      }
      for (long start = 0; start < file.size(); start += STRIDE) {
        long length = Math.min(file.size() - start, Integer.MAX_VALUE);
        ByteBuffer mapping = file.map(FileChannel.MapMode.READ_ONLY, start, length);
        HostPages.adviseHuge(mapping);
        mappings.add(mapping);
      }
    }
  }

  /** A matrix's slabs, each with a buffer's padding; none if one is missing or damaged. */
  List<ByteBuffer> slabs(String matrix) {
    List<ByteBuffer> slabs = new ArrayList<>();
    for (CopyIndex.Slab slab : index.matrices().getOrDefault(matrix, List.of())) {
      int number = (int) (slab.offset() / STRIDE);
      int start = (int) (slab.offset() % STRIDE);
      int padded = slab.length() + Buffer.PADDING;
      if (number >= mappings.size()
          || padded > mappings.get(number).capacity() - start
          || CopyIndex.crc(mappings.get(number).slice(start, slab.length())) != slab.crc()) {
        return List.of();
      }
      slabs.add(mappings.get(number).slice(start, padded));
    }
    return slabs;
  }
}
