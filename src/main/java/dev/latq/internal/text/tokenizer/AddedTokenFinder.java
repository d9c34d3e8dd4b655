package dev.latq.internal.text.tokenizer;

import dev.latq.internal.text.MarkedText;
import java.util.HashMap;
import java.util.Map;
import java.util.function.IntConsumer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Finds added tokens in a text: the leftmost, and of those the longest. */
final class AddedTokenFinder {
  private static final Pattern WORD = Pattern.compile("\\w", Pattern.UNICODE_CHARACTER_CLASS);

  /** Takes the text between tokens, and whether the searched text begins with it. */
  interface Between {
    void accept(MarkedText text, boolean first);
  }

  private static final class Node {
    final Map<Character, Node> children = new HashMap<>(2);
    @Nullable AddedToken token;
  }

  private final Node root = new Node();

  void add(String spelling, AddedToken token) {
    Node node = root;
    for (int i = 0; i < spelling.length(); i++) {
      node = node.children.computeIfAbsent(spelling.charAt(i), unused -> new Node());
    }
    node.token = token;
  }

  void split(MarkedText marked, IntConsumer tokens, Between between) {
    String text = marked.toString();
    int done = 0;
    for (int at = 0, end; at < text.length(); at = end) {
      AddedToken token = null;
      end = at + 1;
      Node node = root;
      boolean fromMessage = false;
      for (int i = at; i < text.length() && (node = node.children.get(text.charAt(i))) != null; ) {
        fromMessage |= marked.isMarked(i++);
        if (node.token != null && !(node.token.special() && fromMessage)) {
          token = node.token;
          end = i;
        }
      }
      if (token == null || (token.wholeWord() && touchesWord(text, at, end))) {
        continue;
      }
      int start = at;
      while (token.stripsLeft() && start > done && isSpace(text.charAt(start - 1))) {
        start--;
      }
      if (done < start) {
        between.accept(marked.slice(done, start), done == 0);
      }
      tokens.accept(token.id());
      done = token.stripsRight() ? Math.max(done, end) : end;
      while (token.stripsRight() && done < text.length() && isSpace(text.charAt(done))) {
        done++;
      }
    }
    if (done < text.length()) {
      between.accept(marked.slice(done, text.length()), done == 0);
    }
  }

  private static boolean touchesWord(String text, int from, int to) {
    return (from > 0 && isWord(text.codePointBefore(from)))
        || (to < text.length() && isWord(text.codePointAt(to)));
  }

  private static boolean isWord(int c) {
    return WORD.matcher(Character.toString(c)).matches();
  }

  /** Unicode's White_Space. */
  private static boolean isSpace(char c) {
    return Character.isSpaceChar(c) || (c >= '\t' && c <= '\r') || c == 0x85;
  }
}
