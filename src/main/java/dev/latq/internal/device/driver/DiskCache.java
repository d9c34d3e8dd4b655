package dev.latq.internal.device.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Arrays;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Compiled programs and verdicts on disk. An entry holds a checksum, its whole key and its content,
 * so that a damaged or foreign one never reaches a driver. A cache that cannot be used only costs
 * time.
 */
public final class DiskCache {
  private static final Logger LOG = LoggerFactory.getLogger(DiskCache.class);

  private DiskCache() {}

  public static byte @Nullable [] read(String key) {
    byte[] name = key.getBytes(UTF_8);
    try {
      byte[] entry = Files.readAllBytes(file(name));
      int start = Integer.BYTES + name.length;
      boolean whole =
          entry.length > start
              && ByteBuffer.wrap(entry).getInt() == checksum(entry, Integer.BYTES)
              && Arrays.equals(entry, Integer.BYTES, start, name, 0, name.length);
      return whole ? Arrays.copyOfRange(entry, start, entry.length) : null;
    } catch (IOException | InvalidPathException e) {
      return null;
    }
  }

  public static void write(String key, byte[] binary) {
    byte[] name = key.getBytes(UTF_8);
    ByteBuffer entry = ByteBuffer.allocate(Integer.BYTES + name.length + binary.length);
    entry.putInt(0).put(name).put(binary).putInt(0, checksum(entry.array(), Integer.BYTES));
    try {
      Path file = file(name);
      Path aside = Files.createTempFile(Files.createDirectories(folder()), "new", ".tmp");
      try {
        Files.move(Files.write(aside, entry.array()), file, StandardCopyOption.ATOMIC_MOVE);
      } finally {
        Files.deleteIfExists(aside);
      }
    } catch (IOException | InvalidPathException e) {
      LOG.debug("Nothing was cached: {}", e.toString());
    }
  }

  private static int checksum(byte[] bytes, int from) {
    CRC32 crc = new CRC32();
    crc.update(bytes, from, bytes.length - from);
    return (int) crc.getValue();
  }

  private static Path file(byte[] key) {
    return folder().resolve(Integer.toHexString(checksum(key, 0)) + "-" + key.length + ".bin");
  }

  public static Path folder() {
    String caches = System.getenv("XDG_CACHE_HOME");
    return caches == null || caches.isEmpty()
        ? Path.of(System.getProperty("user.home", "."), ".cache", "latq")
        : Path.of(caches, "latq");
  }
}
