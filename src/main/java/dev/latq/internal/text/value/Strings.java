package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Python's operations on strings. Each keeps the marks. */
public final class Strings {
  /** What to write for a character; null leaves it as it is. */
  interface Escape {
    @Nullable String of(int character);
  }

  private Strings() {}

  /** Python's str.isspace. */
  public static boolean isSpace(int c) {
    return Character.isWhitespace(c) || Character.isSpaceChar(c) || c == 0x85;
  }

  static List<Object> characters(MarkedText text, Budget budget) {
    budget.items(text.length());
    List<Object> characters = new ArrayList<>();
    for (int at = 0, end; at < text.length(); at = end) {
      end = text.toString().offsetByCodePoints(at, 1);
      characters.add(text.slice(at, end));
    }
    return characters;
  }

  static int find(MarkedText text, MarkedText part, int from, Budget budget) {
    String all = text.toString();
    String sought = part.toString();
    if (sought.isEmpty()) {
      return from;
    }
    // Not indexOf(String), whose worst case the budget could not see.
    int at = all.indexOf(sought.charAt(0), from);
    while (at >= 0 && !all.startsWith(sought, at)) {
      budget.characters(sought.length());
      at = all.indexOf(sought.charAt(0), at + 1);
    }
    budget.characters((at < 0 ? all.length() : at + sought.length()) - (long) from);
    return at;
  }

  static MarkedText strip(MarkedText text, Object chars, boolean left, boolean right) {
    IntPredicate strips = Strings::isSpace;
    if (chars != None.NONE) {
      Set<Integer> set =
          Values.text(chars).toString().codePoints().boxed().collect(Collectors.toSet());
      strips = set::contains;
    }
    String all = text.toString();
    int from = 0;
    int to = all.length();
    while (left && from < to && strips.test(all.codePointAt(from))) {
      from = all.offsetByCodePoints(from, 1);
    }
    while (right && from < to && strips.test(all.codePointBefore(to))) {
      to = all.offsetByCodePoints(to, -1);
    }
    return text.slice(from, to);
  }

  /** Cuts at a separator, at most {@code cuts} times unless that is negative. */
  static List<Object> split(MarkedText text, MarkedText separator, long cuts, Budget budget) {
    if (separator.length() == 0) {
      throw TemplateException.lacking("an empty string to split at or to replace");
    }
    List<Object> parts = new ArrayList<>();
    int from = 0;
    for (int at; parts.size() != cuts && (at = find(text, separator, from, budget)) >= 0; ) {
      budget.items(1);
      parts.add(text.slice(from, at));
      from = at + separator.length();
    }
    parts.add(text.slice(from, text.length()));
    return parts;
  }

  static List<Object> words(MarkedText text, long cuts, Budget budget) {
    String all = text.toString();
    List<Object> words = new ArrayList<>();
    for (int at = 0, end; at < all.length(); at = end) {
      end = at + 1;
      if (!isSpace(all.charAt(at))) {
        while (end < all.length() && (words.size() == cuts || !isSpace(all.charAt(end)))) {
          end++;
        }
        budget.items(1);
        words.add(text.slice(at, end));
      }
    }
    return words;
  }

  static List<Object> lines(MarkedText text, Budget budget) {
    String all = text.toString();
    List<Object> lines = new ArrayList<>();
    for (int at = 0, end; at < all.length(); at = end + (all.startsWith("\r\n", end) ? 2 : 1)) {
      end = at;
      while (end < all.length() && !endsLine(all.charAt(end))) {
        end++;
      }
      budget.items(1);
      lines.add(text.slice(at, end));
    }
    return lines;
  }

  private static boolean endsLine(char c) {
    return (c >= '\n' && c <= '\r') || (c >= 0x1c && c <= 0x1e) || c == 0x85 || (c | 1) == 0x2029;
  }

  static MarkedText join(MarkedText separator, List<Object> parts, Budget budget) {
    Output out = new Output(budget);
    for (int i = 0; i < parts.size(); i++) {
      (i == 0 ? out : out.add(separator)).print(parts.get(i));
    }
    return out.text();
  }

  static MarkedText repeat(MarkedText text, long times, Budget budget) {
    Output out = new Output(budget);
    for (long i = 0; i < times; i++) {
      out.add(text);
    }
    return out.text();
  }

  /** A string as it is, or a number of spaces. */
  static MarkedText indentation(Object width, Budget budget) {
    return width instanceof MarkedText text
        ? text
        : repeat(MarkedText.trusted(" "), Values.integer(width), budget);
  }

  static MarkedText escape(MarkedText text, Escape escape, Budget budget) {
    Output out = new Output(budget);
    int copied = 0;
    for (int at = 0, end; at < text.length(); at = end) {
      end = text.toString().offsetByCodePoints(at, 1);
      String escaped = escape.of(text.toString().codePointAt(at));
      if (escaped != null) {
        out.add(text.slice(copied, at)).add(text.slice(at, end).derive(escaped));
        copied = end;
      }
    }
    return out.add(text.slice(copied, text.length())).text();
  }

  /** A safe string as it is, and any other escaped for HTML. */
  static MarkedText html(Object value, Budget budget) {
    if (value instanceof Safe safe) {
      return safe.text();
    }
    List<String> entities = List.of("&amp;", "&lt;", "&gt;", "&#39;", "&#34;");
    Escape escape = c -> "&<>'\"".indexOf(c) < 0 ? null : entities.get("&<>'\"".indexOf(c));
    return escape(Values.text(value), escape, budget);
  }
}
