package dev.latq.internal.batch.calibrate;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.engine.Encoded;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.LatqFiles;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MemoryMatrix;
import dev.latq.internal.matrix.RowSource;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntConsumer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * What a calibration has finished, in files of the job's work folder. Each has the job's
 * fingerprint in its name, and one that is damaged counts as missing.
 */
final class SavedWork implements AutoCloseable {
  private static final String MATRIX = "matrix";

  private final Staging staging;
  private final long job;
  private final Map<String, LatqFile> open = new ConcurrentHashMap<>();

  SavedWork(Staging staging, long job) {
    this.staging = staging;
    this.job = job;
  }

  /** A tensor's name may hold anything. */
  private Path path(String name) {
    return staging.scratch(
        Long.toHexString(job) + "-" + UUID.nameUUIDFromBytes(name.getBytes(UTF_8)));
  }

  /** Replaces what has this name. */
  void save(String name, List<ByteBuffer> pieces) {
    Path aside = staging.scratch("saving");
    try {
      try (FileChannel file =
          FileChannel.open(
              aside,
              StandardOpenOption.CREATE,
              StandardOpenOption.WRITE,
              StandardOpenOption.TRUNCATE_EXISTING)) {
        for (ByteBuffer piece : sealed(pieces, checksum(pieces))) {
          while (piece.hasRemaining()) {
            file.write(piece);
          }
        }
      }
      Files.move(aside, path(name), StandardCopyOption.ATOMIC_MOVE);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    staging.keepOnFailure(true);
  }

  /** Fills the pieces. If it returns false, they hold anything. */
  boolean load(String name, List<ByteBuffer> pieces) {
    if (!Files.exists(path(name))) {
      return false;
    }
    ByteBuffer stored = ByteBuffer.allocate(Long.BYTES);
    try (FileChannel file = FileChannel.open(path(name))) {
      for (ByteBuffer piece : sealed(pieces, stored)) {
        while (piece.hasRemaining()) {
          if (file.read(piece) < 0) {
            return false;
          }
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    staging.keepOnFailure(true);
    return stored.equals(checksum(pieces));
  }

  private static List<ByteBuffer> sealed(List<ByteBuffer> pieces, ByteBuffer checksum) {
    List<ByteBuffer> all = new ArrayList<>(pieces);
    all.add(checksum);
    return all.stream().map(ByteBuffer::duplicate).toList();
  }

  private static ByteBuffer checksum(List<ByteBuffer> pieces) {
    CRC32C crc = new CRC32C();
    pieces.forEach(piece -> crc.update(piece.duplicate()));
    return ByteBuffer.allocate(Long.BYTES).putLong(0, crc.getValue());
  }

  /** Codes a matrix and keeps it, and tells the rows done. */
  void code(
      String name,
      MatrixEngine engine,
      RowSource rows,
      Scheme scheme,
      @Nullable RowSource moments,
      IntConsumer progress) {
    List<CodedRows> chunks = new ArrayList<>();
    int[] done = {0};
    Encoded encoded =
        engine.encode(
            rows,
            scheme,
            moments,
            chunk -> {
              chunks.add(chunk);
              done[0] += chunk.rows();
              progress.accept(done[0]);
            });
    LatqFiles.save(path(name), MATRIX, new MemoryMatrix(encoded.header(), chunks), false);
    staging.keepOnFailure(true);
  }

  /** Null if there is none. It can be read until the next {@link #close}. */
  @Nullable CodedMatrix matrix(String name) {
    if (!Files.exists(path(name))) {
      return null;
    }
    return open.computeIfAbsent(name, key -> LatqFile.open(path(name))).matrix(MATRIX);
  }

  /** Whether a matrix is there, and sound. */
  boolean has(String name) {
    try (LatqFile file = LatqFile.open(path(name))) {
      file.check(MATRIX);
      return true;
    } catch (LatqException missing) {
      return false;
    }
  }

  void delete(String name) {
    try {
      Files.deleteIfExists(path(name));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Closes the matrices. It may be used again. */
  @Override
  public void close() {
    open.values().forEach(LatqFile::close);
    open.clear();
  }
}
