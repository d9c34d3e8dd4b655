package dev.latq.internal.model.copies;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.zip.CRC32;

/**
 * The end of a copy, after its slabs: the stamp and each matrix's slabs, then the length and the
 * CRC of all that.
 *
 * @param stamp all that the slabs were made from
 */
record CopyIndex(String stamp, Map<String, List<Slab>> matrices) {
  record Slab(long offset, int length, int crc) {}

  private static final int TAIL = 2 * Integer.BYTES;
  private static final int MOST_BYTES = 1 << 24;

  static CopyIndex read(FileChannel file) throws IOException {
    long end = file.size() - TAIL;
    ByteBuffer tail = ByteBuffer.wrap(bytes(file, end, TAIL));
    byte[] bytes = bytes(file, end - tail.getInt(0), tail.getInt(0));
    if (crc(ByteBuffer.wrap(bytes)) != tail.getInt(Integer.BYTES)) {
      throw new IOException("its index does not match its CRC");
    }
    DataInputStream in = new DataInputStream(new ByteArrayInputStream(bytes));
    CopyIndex index = new CopyIndex(in.readUTF(), new HashMap<>());
    while (in.available() > 0) {
      List<Slab> slabs = new ArrayList<>();
      index.matrices.put(in.readUTF(), slabs);
      for (int left = in.readInt(); left > 0; left--) {
        slabs.add(new Slab(in.readLong(), in.readInt(), in.readInt()));
      }
    }
    return index;
  }

  private static byte[] bytes(FileChannel file, long at, int length) throws IOException {
    if (at < 0 || length < 0 || length > MOST_BYTES) {
      throw new IOException("it has no index");
    }
    ByteBuffer bytes = ByteBuffer.allocate(length);
    file.read(bytes, at);
    return bytes.array();
  }

  ByteBuffer toBytes() throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    DataOutputStream out = new DataOutputStream(bytes);
    out.writeUTF(stamp);
    for (Map.Entry<String, List<Slab>> matrix : matrices.entrySet()) {
      out.writeUTF(matrix.getKey());
      out.writeInt(matrix.getValue().size());
      for (Slab slab : matrix.getValue()) {
        out.writeLong(slab.offset);
        out.writeInt(slab.length);
        out.writeInt(slab.crc);
      }
    }
    byte[] index = bytes.toByteArray();
    out.writeInt(index.length);
    out.writeInt(crc(ByteBuffer.wrap(index)));
    return ByteBuffer.wrap(bytes.toByteArray());
  }

  static int crc(ByteBuffer bytes) {
    CRC32 crc = new CRC32();
    crc.update(bytes.duplicate());
    return (int) crc.getValue();
  }
}
