package dev.latq.internal.text.template;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.template.Token.Kind;
import dev.latq.internal.text.value.TemplateException;
import java.util.List;
import java.util.function.Supplier;

/** Where the parsers are: in the tokens, and in the nest of frames. */
final class Cursor {
  private static final int DEEPEST = 64;

  private final List<Token> tokens;
  private int at;
  private int depth;
  Frame frame = new Frame(null);

  Cursor(List<Token> tokens) {
    this.tokens = tokens;
  }

  Token peek() {
    return peek(0);
  }

  Token peek(int ahead) {
    return tokens.get(Math.min(at + ahead, tokens.size() - 1));
  }

  Token next() {
    Token token = peek();
    at++;
    return token;
  }

  boolean skip(String word) {
    boolean found = peek().is(word);
    at += found ? 1 : 0;
    return found;
  }

  void expect(String word) {
    if (!skip(word)) {
      throw unexpected("'" + word + "'");
    }
  }

  String name() {
    if (peek().kind() != Kind.NAME) {
      throw unexpected("a name");
    }
    return next().text();
  }

  /** Parses items with commas between them, up to and with a closing bracket. */
  void commaSeparated(String closing, Runnable item) {
    while (!skip(closing)) {
      item.run();
      if (!peek().is(closing)) {
        expect(",");
      }
    }
  }

  /** Parses one level deeper. The limit keeps the parser within Java's stack. */
  <T> T nested(Supplier<T> part) {
    if (++depth > DEEPEST) {
      throw new TemplateException("it goes over the limit of " + DEEPEST + " levels of nesting");
    }
    T result = part.get();
    depth--;
    return result;
  }

  TemplateException unexpected(String expected) {
    String found = peek().kind() == Kind.END ? "the end" : Problems.quote(peek().text());
    return new TemplateException("it has " + found + " where " + expected + " should be");
  }
}
