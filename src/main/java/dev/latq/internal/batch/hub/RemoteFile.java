package dev.latq.internal.batch.hub;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.regex.Pattern;

/**
 * A file of a commit.
 *
 * @param name its path in the repository
 * @param hash SHA-256 for a large file, and git's SHA-1 for one that git itself holds
 */
record RemoteFile(String name, long bytes, String hash) {
  static final Pattern HASH = Pattern.compile("[0-9a-f]{40}|[0-9a-f]{64}");

  boolean isCopiedIn(Path file) throws IOException {
    return Files.isRegularFile(file) && Files.size(file) == bytes && hashOf(file).equals(hash);
  }

  private String hashOf(Path file) throws IOException {
    boolean git = hash.length() == 40;
    try (InputStream in = Files.newInputStream(file)) {
      MessageDigest digest = MessageDigest.getInstance(git ? "SHA-1" : "SHA-256");
      if (git) {
        digest.update(("blob " + bytes + "\0").getBytes(US_ASCII));
      }
      byte[] buffer = new byte[1 << 18];
      for (int count = in.read(buffer); count >= 0; count = in.read(buffer)) {
        digest.update(buffer, 0, count);
      }
      return HexFormat.of().formatHex(digest.digest());
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every Java has these digests", e);
    }
  }
}
