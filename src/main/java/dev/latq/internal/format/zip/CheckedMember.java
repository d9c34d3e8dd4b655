package dev.latq.internal.format.zip;

import dev.latq.internal.format.ByteSource;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.zip.CRC32;

/** A stored member, which is held to its checksum when it is first read. */
final class CheckedMember implements ByteSource {
  private final Path archive;
  private final String name;
  private final ByteSource stored;
  private final long size;
  private final int crc;
  private volatile boolean checked;

  CheckedMember(Path archive, String name, ByteSource stored, long size, int crc) {
    this.archive = archive;
    this.name = name;
    this.stored = stored;
    this.size = size;
    this.crc = crc;
  }

  @Override
  public void read(long offset, ByteBuffer into) {
    if (!checked) {
      check();
    }
    stored.read(offset, into);
  }

  private synchronized void check() {
    if (checked) {
      return;
    }
    CRC32 found = new CRC32();
    stored.forEachPiece(size, found::update);
    ZipArchive.requireChecksum(archive, name, (int) found.getValue(), crc);
    checked = true;
  }
}
