package dev.latq.internal.text.tokenizer;

import dev.latq.internal.text.MarkedText;
import java.text.Normalizer;
import java.text.Normalizer.Form;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Unicode normalization that keeps marks, and takes linear time on any text. */
final class UnicodeForm {
  private static final int SHORT = 256;
  private static final int LOWEST_ACCENT = 0x334;
  private static final int HIGHEST_ACCENT = 0x345;

  private UnicodeForm() {}

  static MarkedText normalize(MarkedText text, Form form) {
    String all = text.toString();
    MarkedText.Builder result = new MarkedText.Builder();
    // Nothing joins or passes an ASCII character from its left, so each stretch is independent.
    int copied = 0;
    for (int from = 0, to; from < all.length(); from = to) {
      to = from + 1;
      while (to < all.length() && all.charAt(to) >= 0x80) {
        to++;
      }
      if (to > from + 1 || all.charAt(from) >= 0x80) {
        String stretch = all.substring(from, to);
        String normal =
            Normalizer.normalize(to - from > SHORT ? decompose(stretch, form) : stretch, form);
        if (!normal.equals(stretch)) {
          result.append(text.slice(copied, from)).append(text.slice(from, to).derive(normal));
          copied = to;
        }
      }
    }
    return result.append(text.slice(copied, all.length())).build();
  }

  /** The JDK orders a run of accents by insertion, in quadratic time; this uses buckets. */
  private static String decompose(String text, Form form) {
    Form apart = form == Form.NFC || form == Form.NFD ? Form.NFD : Form.NFKD;
    Map<Integer, Boolean> accents = new HashMap<>();
    TreeMap<Integer, List<Integer>> run =
        new TreeMap<>((a, b) -> a.equals(b) ? 0 : swaps(a, b) ? 1 : swaps(b, a) ? -1 : 0);
    StringBuilder result = new StringBuilder();
    Runnable endRun =
        () -> {
          run.values().forEach(bucket -> bucket.forEach(result::appendCodePoint));
          run.clear();
        };
    text.codePoints()
        .flatMap(c -> Normalizer.normalize(Character.toString(c), apart).codePoints())
        .forEach(
            c -> {
              if (accents.computeIfAbsent(c, UnicodeForm::isAccent)) {
                run.computeIfAbsent(c, unused -> new ArrayList<>()).add(c);
              } else {
                endRun.run();
                result.appendCodePoint(c);
              }
            });
    endRun.run();
    return result.toString();
  }

  private static boolean isAccent(int c) {
    return swaps(c, LOWEST_ACCENT) || swaps(HIGHEST_ACCENT, c);
  }

  /** The JDK hides combining classes, but shows their order. */
  private static boolean swaps(int first, int second) {
    return !Normalizer.isNormalized(
        Character.toString(first) + Character.toString(second), Form.NFD);
  }
}
