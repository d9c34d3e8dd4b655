package dev.latq.internal.format.zip;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.format.ByteSource;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Resources;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import java.util.zip.CRC32;

/**
 * The members of a zip archive, Zip64 included. The JDK's ZipFile does not tell where a member
 * lies, and that is what lets a stored tensor be read in place, at any offset.
 */
public final class ZipArchive {
  private static final int END = 0x06054b50;
  private static final int END_BYTES = 22;
  private static final int LOCATOR_64 = 0x07064b50;
  private static final int LOCATOR_64_BYTES = 20;
  private static final int END_64 = 0x06064b50;
  private static final int END_64_BYTES = 56;
  private static final int CENTRAL = 0x02014b50;
  private static final int CENTRAL_BYTES = 46;
  private static final int LOCAL = 0x04034b50;
  private static final int LOCAL_BYTES = 30;
  private static final int STORED = 0;
  private static final int DEFLATED = 8;

  /** A member's content; {@code head} is the same, but unchecked and cheap for the first bytes. */
  public record Member(String name, long size, int crc, ByteSource content, ByteSource head) {
    /** All of a small member, checked. */
    public byte[] whole(Path archive) {
      byte[] bytes = head.bytes(0, Math.toIntExact(size)).array();
      CRC32 found = new CRC32();
      found.update(bytes);
      requireChecksum(archive, name, (int) found.getValue(), crc);
      return bytes;
    }
  }

  private final InputFile file;
  private final Limits.Budget budget;
  private final Inflation inflation;
  private final Map<String, Member> members = new LinkedHashMap<>();
  private final boolean checksums;
  private long expandedBytes;

  public ZipArchive(InputFile file, Resources resources) {
    this.file = file;
    checksums = resources.checksums();
    budget = new Limits.Budget(file.path());
    inflation = new Inflation(file);
    resources.onClose(inflation::close);

    long end = findEnd();
    ByteBuffer record = record(end, END_BYTES, END);
    long count = record.getChar(10);
    long at = Integer.toUnsignedLong(record.getInt(16));
    if (end >= LOCATOR_64_BYTES) {
      ByteBuffer locator = file.bytes(end - LOCATOR_64_BYTES, LOCATOR_64_BYTES);
      if (locator.getInt(0) == LOCATOR_64) {
        record = record(locator.getLong(8), END_64_BYTES, END_64);
        count = record.getLong(32);
        at = record.getLong(48);
      }
    }
    Limits.check(path(), "the number of members", count, Limits.TENSORS);
    for (long i = 0; i < count; i++) {
      at = readMember(at);
    }
  }

  public InputFile file() {
    return file;
  }

  public Path path() {
    return file.path();
  }

  /** What the directory has left of the file's allowance of memory. */
  public Limits.Budget budget() {
    return budget;
  }

  public Collection<Member> members() {
    return members.values();
  }

  public Optional<Member> find(String name) {
    return Optional.ofNullable(members.get(name));
  }

  private long findEnd() {
    int length = (int) Math.min(file.size(), END_BYTES + 0xffff);
    ByteBuffer tail = file.bytes(file.size() - length, length);
    for (int at = length - END_BYTES; at >= 0; at--) {
      if (tail.getInt(at) == END && at + END_BYTES + tail.getChar(at + 20) <= length) {
        return file.size() - length + at;
      }
    }
    throw Problems.of(
        path(),
        "the file is truncated: it ends after "
            + file.size()
            + " bytes, and the directory that closes a zip archive is missing",
        Problems.FETCH_AGAIN);
  }

  private ByteBuffer record(long at, int length, int signature) {
    ByteBuffer record = file.bytes(at, length);
    if (record.getInt(0) != signature) {
      throw Problems.damaged(path(), "a zip record is missing at byte " + at);
    }
    return record;
  }

  /** Reads one record of the directory, and returns where the next one starts. */
  private long readMember(long at) {
    ByteBuffer record = record(at, CENTRAL_BYTES, CENTRAL);
    int nameBytes = record.getChar(28);
    int extraBytes = record.getChar(30);
    String name = budget.keep(new String(file.bytes(at + CENTRAL_BYTES, nameBytes).array(), UTF_8));
    budget.spend(100);
    ByteBuffer wide = zip64Field(file.bytes(at + CENTRAL_BYTES + nameBytes, extraBytes));
    long size = widened(record.getInt(24), wide);
    long storedSize = widened(record.getInt(20), wide);
    long localAt = widened(record.getInt(42), wide);
    int method = record.getChar(10);
    if ((record.getChar(8) & 1) != 0 || (method != STORED && method != DEFLATED)) {
      throw Problems.of(
          path(),
          Problems.quote(name) + " is encrypted, or compressed by a method other than deflate",
          "Unpack the archive, or save it with numpy.savez or torch.save.");
    }
    ByteBuffer local = record(localAt, LOCAL_BYTES, LOCAL);
    long start = localAt + LOCAL_BYTES + local.getChar(26) + local.getChar(28);
    file.require(start, storedSize);
    Limits.checkExpansion(file, size);
    expandedBytes += size;
    Limits.checkExpansion(file, expandedBytes);

    int crc = record.getInt(16);
    Member member;
    if (method == DEFLATED) {
      Inflation.Stream stream = inflation.new Stream(name, start, storedSize, size, crc);
      member = new Member(name, size, crc, stream, stream::readHead);
    } else if (size == storedSize) {
      ByteSource stored = file.from(start);
      ByteSource content =
          checksums && crc != 0 ? new CheckedMember(path(), name, stored, size, crc) : stored;
      member = new Member(name, size, crc, content, stored);
    } else {
      throw Problems.damaged(path(), Problems.quote(name) + " has two different sizes");
    }
    if (members.put(name, member) != null) {
      throw Problems.damaged(path(), Problems.quote(name) + " occurs twice");
    }
    return at + CENTRAL_BYTES + nameBytes + extraBytes + record.getChar(32);
  }

  /** PyTorch writes 0 when it is told to compute no checksums. */
  static void requireChecksum(Path archive, String name, int found, int expected) {
    if (found != expected && expected != 0) {
      throw Problems.damaged(archive, Problems.quote(name) + " fails its checksum");
    }
  }

  /** Moves to the 64-bit values among the extra fields, or past the last field. */
  private static ByteBuffer zip64Field(ByteBuffer extra) {
    while (extra.remaining() >= 4) {
      int id = extra.getChar();
      int end = Math.min(extra.getChar() + extra.position(), extra.limit());
      if (id == 1) {
        return extra.limit(end);
      }
      extra.position(end);
    }
    return extra;
  }

  private static long widened(int narrow, ByteBuffer wide) {
    boolean replaced = narrow == -1 && wide.remaining() >= Long.BYTES;
    return replaced ? wide.getLong() : Integer.toUnsignedLong(narrow);
  }
}
