package dev.latq.internal.batch.plan;

import dev.latq.internal.format.Problems;
import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Sizes as flags spell them. */
public final class ByteSize {
  private static final String PREFIXES = "kMGT";
  private static final Pattern SIZE =
      Pattern.compile("(\\d+\\.?\\d*|\\.\\d+) ?(?:([kmgt])(i?)b|b?)");

  private ByteSize() {}

  /** Reads "47MB", "1.5 GiB" or a number of bytes, in either case, and rounds down. */
  public static long parse(String flag, String text) {
    Matcher size = SIZE.matcher(text.strip().toLowerCase(Locale.ROOT));
    if (!size.matches()) {
      throw new IllegalArgumentException(
          flag
              + " takes a number and kB, MB, GB, TB, KiB, MiB, GiB or TiB, such as 47MB, but got "
              + Problems.quote(text));
    }
    BigDecimal bytes = new BigDecimal(size.group(1));
    if (size.group(2) != null) {
      int power = 1 + PREFIXES.toLowerCase(Locale.ROOT).indexOf(size.group(2));
      bytes = bytes.multiply(BigDecimal.valueOf(size.group(3).isEmpty() ? 1000 : 1024).pow(power));
    }
    return bytes.min(BigDecimal.valueOf(Long.MAX_VALUE)).longValue();
  }

  /** A short spelling that is no less than so many bytes. */
  static String atLeast(long bytes) {
    BigDecimal rounded = new BigDecimal(bytes, new MathContext(3, RoundingMode.CEILING));
    int power = Math.min(PREFIXES.length(), (rounded.toPlainString().length() - 1) / 3);
    return rounded.movePointLeft(3 * power).stripTrailingZeros().toPlainString()
        + (power == 0 ? "" : PREFIXES.substring(power - 1, power))
        + "B";
  }
}
