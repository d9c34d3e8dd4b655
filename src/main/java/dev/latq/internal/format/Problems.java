package dev.latq.internal.format;

import dev.latq.LatqException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;

/** Messages about inputs: the file, the cause and the cure, safe to print on a terminal. */
public final class Problems {
  public static final String FETCH_AGAIN = "Download or save it again.";
  private static final int QUOTED_CHARACTERS = 200;

  private Problems() {}

  /** The failure "file: cause. Cure". */
  public static LatqException of(Path file, String cause, String cure) {
    return new LatqException(printable(file + ": " + cause + ". " + cure));
  }

  public static LatqException damaged(Path file, String cause) {
    return of(file, "the file is damaged: " + cause, FETCH_AGAIN);
  }

  public static LatqException truncated(Path file, long size, long needed) {
    return of(
        file,
        "the file is truncated: it has %s bytes and needs at least %s, so %s bytes are missing"
            .formatted(size, needed, needed - size),
        FETCH_AGAIN);
  }

  public static LatqException unreadable(Path file, IOException cause) {
    LatqException problem;
    if (cause instanceof NoSuchFileException) {
      problem =
          Files.isSymbolicLink(file)
              ? of(file, "it is a link to a file that does not exist", FETCH_AGAIN)
              : of(file, "there is no such file", "Check the path.");
    } else if (cause instanceof AccessDeniedException) {
      problem = of(file, "permission to read it is denied", "Check its owner and mode.");
    } else {
      problem = of(file, "it cannot be read: " + cause.getMessage(), "Check the path and disk.");
    }
    return new LatqException(String.valueOf(problem.getMessage()), cause);
  }

  /** Why Java cannot spell a file's name, and the cure; empty if the locale is not to blame. */
  public static Optional<String> localeFault(String name) {
    String encoding = System.getProperty("sun.jnu.encoding", "UTF-8");
    if (encoding.equals("UTF-8") || name.chars().allMatch(c -> c < 0x80)) {
      return Optional.empty();
    }
    return Optional.of(
        "the name "
            + quote(name)
            + " is not ASCII, and the locale's encoding is "
            + encoding
            + ". Run latq in a UTF-8 locale, for example with LC_ALL=C.UTF-8");
  }

  /** Text from a file, in quotes and cut to a readable length. */
  public static String quote(String text) {
    boolean cut = text.length() > QUOTED_CHARACTERS;
    return "'" + printable(cut ? text.substring(0, QUOTED_CHARACTERS) + "..." : text) + "'";
  }

  /** Spells out the characters that would steer a terminal or reorder a line. */
  public static String printable(String text) {
    StringBuilder safe = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (Character.isISOControl(c) || Character.getType(c) == Character.FORMAT) {
        safe.append("\\u").append(Integer.toHexString(0x10000 | c), 1, 5);
      } else {
        safe.append(c);
      }
    }
    return safe.toString();
  }
}
