package dev.latq.internal.format;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Objects;

/**
 * A file open for positional reads. An interrupt closes a FileChannel under every thread that
 * shares it, so this one is opened again; the read completes and the interrupt stays set.
 */
public final class InputFile implements ByteSource, AutoCloseable {
  /** The JDK reads into the heap through a direct buffer as large as the request, and keeps it. */
  private static final int HEAP_READ_BYTES = 1 << 18;

  private final Path path;
  private final BasicFileAttributes attributes;
  private volatile FileChannel channel;
  private boolean closed;

  public InputFile(Path path) {
    this.path = path;
    try {
      attributes = Files.readAttributes(path, BasicFileAttributes.class);
      if (attributes.isDirectory()) {
        throw Problems.of(path, "it is a folder, where a file is needed", "Name a file in it.");
      }
      if (!attributes.isRegularFile()) {
        throw Problems.of(path, "it is a pipe or a device", "Save its content to a file first.");
      }
      channel = FileChannel.open(path);
    } catch (IOException e) {
      throw Problems.unreadable(path, e);
    }
  }

  public Path path() {
    return path;
  }

  public long size() {
    return attributes.size();
  }

  /** Fails unless the file holds this range. */
  public void require(long offset, long length) {
    if (offset < 0 || length < 0 || offset + length < 0) {
      throw Problems.damaged(path, "it gives an impossible offset or length");
    }
    if (offset + length > size()) {
      throw Problems.truncated(path, size(), offset + length);
    }
  }

  @Override
  public void read(long offset, ByteBuffer into) {
    require(offset, into.remaining());
    long origin = offset - into.position();
    int limit = into.limit();
    boolean interrupted = false;
    try {
      while (into.position() < limit) {
        if (!into.isDirect()) {
          into.limit(into.position() + Math.min(limit - into.position(), HEAP_READ_BYTES));
        }
        interrupted |= Thread.interrupted();
        FileChannel current = channel;
        try {
          if (current.read(into, origin + into.position()) < 0) {
            throw changed();
          }
        } catch (ClosedChannelException e) {
          reopen(current);
        }
      }
    } catch (IOException e) {
      throw Problems.unreadable(path, e);
    } finally {
      into.limit(limit);
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private synchronized void reopen(FileChannel broken) throws IOException {
    if (closed) {
      throw new IllegalStateException(Problems.printable(path + " is closed"));
    }
    if (channel == broken) {
      BasicFileAttributes now = Files.readAttributes(path, BasicFileAttributes.class);
      if (!Objects.equals(now.fileKey(), attributes.fileKey())
          || !now.lastModifiedTime().equals(attributes.lastModifiedTime())) {
        throw changed();
      }
      channel = FileChannel.open(path);
    }
  }

  private RuntimeException changed() {
    return Problems.of(path, "the file changed while it was read", "Run again once it is whole.");
  }

  @Override
  public synchronized void close() {
    closed = true;
    try {
      channel.close();
    } catch (IOException e) {
      throw Problems.unreadable(path, e);
    }
  }
}
