package dev.latq.internal.format.zip;

import dev.latq.internal.format.ByteSource;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Problems;
import java.io.EOFException;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.util.zip.CRC32;
import java.util.zip.Inflater;
import java.util.zip.InflaterInputStream;
import java.util.zip.ZipException;
import org.jspecify.annotations.Nullable;

/**
 * Random access to the deflated members of one archive. A member is unpacked to a temporary file
 * when it is first read, because its rows are read more than once and in any order.
 */
final class Inflation {
  private static final int BUFFER_BYTES = 1 << 16;

  private final InputFile archive;

  /** Not a channel, which an interrupt would close for good. */
  private @Nullable RandomAccessFile scratch;

  private @Nullable File undeleted;
  private boolean closed;

  Inflation(InputFile archive) {
    this.archive = archive;
  }

  private RandomAccessFile scratch() throws IOException {
    if (closed) {
      throw new IllegalStateException(Problems.printable(archive.path() + " is closed"));
    }
    if (scratch == null) {
      File file = Files.createTempFile("latq-", ".unpacked").toFile();
      scratch = new RandomAccessFile(file, "rw");
      // Where an open file can be deleted, not even a killed process leaves it behind.
      undeleted = file.delete() ? null : file;
    }
    return scratch;
  }

  synchronized void close() {
    closed = true;
    try {
      if (scratch != null) {
        scratch.close();
      }
      if (undeleted != null) {
        Files.deleteIfExists(undeleted.toPath());
      }
    } catch (IOException e) {
      throw Problems.unreadable(archive.path(), e);
    }
  }

  private interface Sink {
    void write(byte[] bytes, int count) throws IOException;
  }

  /** One deflated member. */
  final class Stream implements ByteSource {
    private final String name;
    private final long start;
    private final long storedSize;
    private final long size;
    private final int crc;
    private long scratchStart = -1;

    Stream(String name, long start, long storedSize, long size, int crc) {
      this.name = name;
      this.start = start;
      this.storedSize = storedSize;
      this.size = size;
      this.crc = crc;
    }

    /** Reads by inflating from the start, without the temporary file. */
    void readHead(long offset, ByteBuffer into) {
      ByteBuffer head = ByteBuffer.allocate(Math.toIntExact(offset + into.remaining()));
      try {
        inflate(head.capacity(), (bytes, count) -> head.put(bytes, 0, count));
      } catch (IOException e) {
        throw Problems.unreadable(archive.path(), e);
      }
      into.put(head.position((int) offset));
    }

    @Override
    public void read(long offset, ByteBuffer into) {
      byte[] buffer = new byte[Math.min(into.remaining(), BUFFER_BYTES)];
      synchronized (Inflation.this) {
        try {
          RandomAccessFile file = scratch();
          if (scratchStart < 0) {
            long end = file.length();
            file.seek(end);
            inflate(size, (bytes, count) -> file.write(bytes, 0, count));
            scratchStart = end;
          }
          file.seek(scratchStart + offset);
          while (into.hasRemaining()) {
            int count = Math.min(into.remaining(), buffer.length);
            file.readFully(buffer, 0, count);
            into.put(buffer, 0, count);
          }
        } catch (IOException e) {
          throw Problems.of(
              archive.path(),
              Problems.quote(name) + " cannot be unpacked to a temporary file: " + e.getMessage(),
              "Free "
                  + size
                  + " bytes in "
                  + System.getProperty("java.io.tmpdir")
                  + ", or point java.io.tmpdir elsewhere.");
        }
      }
    }

    private void inflate(long length, Sink sink) throws IOException {
      byte[] buffer = new byte[(int) Math.min(length + 1, BUFFER_BYTES)];
      CRC32 found = new CRC32();
      Inflater inflater = new Inflater(true);
      try (InputStream in =
          new InflaterInputStream(archive.stream(start, storedSize), inflater, buffer.length)) {
        for (long left = length; left > 0; ) {
          int count = in.read(buffer, 0, (int) Math.min(left, buffer.length));
          if (count < 0) {
            throw new EOFException();
          }
          found.update(buffer, 0, count);
          sink.write(buffer, count);
          left -= count;
        }
      } catch (ZipException | EOFException e) {
        throw Problems.damaged(archive.path(), Problems.quote(name) + " cannot be inflated");
      } finally {
        inflater.end();
      }
      if (length == size) {
        ZipArchive.requireChecksum(archive.path(), name, (int) found.getValue(), crc);
      }
    }
  }
}
