package dev.latq.internal.batch;

import dev.latq.internal.format.Problems;
import java.util.Locale;

/** Figures and users' names as text that is safe to show. */
public final class Text {
  private static final String[] UNITS = {"kB", "MB", "GB", "TB", "PB", "EB"};

  private Text() {}

  public static String html(String text) {
    return Problems.printable(text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("\"", "&quot;")
        .replace("'", "&#39;");
  }

  /** A size such as "12.3 MB". */
  public static String bytes(long bytes) {
    if (bytes < 1000) {
      return bytes + " B";
    }
    int unit = 0;
    double value = bytes / 1000.0;
    for (; value >= 999.95; value /= 1000) {
      unit++;
    }
    return format("%.1f %s", value, UNITS[unit]);
  }

  /** A count such as "1 file" or "2 files". */
  public static String count(long count, String noun) {
    return count + " " + noun + (count == 1 ? "" : "s");
  }

  /** Formats alike in every locale. */
  @SuppressWarnings("AnnotateFormatMethod")
  public static String format(String template, Object... arguments) {
    return String.format(Locale.ROOT, template, arguments);
  }
}
