package dev.latq.internal.text.chat;

import dev.latq.LatqException;
import java.util.List;

/**
 * Passes a stream of text on up to the first stop string that is complete, and holds back what may
 * become one. How the stream is cut into pieces makes no difference.
 */
final class StopStrings {
  private final List<Search> searches;
  private final StringBuilder held = new StringBuilder();
  private boolean stopped;

  StopStrings(List<String> stops) {
    searches = stops.stream().map(Search::new).toList();
  }

  /** The text that can no longer be part of a stop string. */
  String add(String text) {
    for (int i = 0; i < text.length() && !stopped; i++) {
      held.append(text.charAt(i));
      int longest = 0;
      for (Search search : searches) {
        longest = Math.max(longest, search.completes(text.charAt(i)) ? search.matched : 0);
      }
      stopped = longest > 0;
      held.setLength(held.length() - longest);
    }
    return release(stopped ? 0 : searches.stream().mapToInt(s -> s.matched).max().orElse(0));
  }

  boolean stopped() {
    return stopped;
  }

  String finish() {
    return release(0);
  }

  private String release(int kept) {
    String text = held.substring(0, held.length() - kept);
    held.delete(0, text.length());
    return text;
  }

  /** Knuth, Morris and Pratt's search for one string. */
  private static final class Search {
    private final String stop;
    private final int[] fallback;
    private int matched;

    Search(String stop) {
      if (stop.isEmpty()
          || stop.codePoints().anyMatch(c -> Character.getType(c) == Character.SURROGATE)) {
        throw new LatqException("a stop string must be one or more whole characters");
      }
      this.stop = stop;
      fallback = new int[stop.length()];
      for (int i = 1; i < stop.length(); i++) {
        fallback[i] = extend(fallback[i - 1], stop.charAt(i));
      }
    }

    boolean completes(char c) {
      matched = extend(matched, c);
      return matched == stop.length();
    }

    private int extend(int from, char c) {
      int length = from;
      while (length > 0 && stop.charAt(length) != c) {
        length = fallback[length - 1];
      }
      return stop.charAt(length) == c ? length + 1 : 0;
    }
  }
}
