package dev.latq.internal.text.template;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.template.Token.Kind;
import dev.latq.internal.text.value.Strings;
import dev.latq.internal.text.value.TemplateException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Cuts a template into tokens, and trims white space as trim_blocks and lstrip_blocks do. */
final class Lexer {
  private static final Pattern OPENING = Pattern.compile("(\\{[{%#])([-+]?)");
  private static final Pattern COMMENT_END = Pattern.compile("([-+]?)#\\}");
  private static final Pattern BLOCK_END = Pattern.compile("([-+]?)%\\}");
  private static final Pattern PRINT_END = Pattern.compile("(-?)\\}\\}");
  private static final Pattern RAW = Pattern.compile("\\s*+raw\\s*+(-?)%\\}");
  private static final Pattern RAW_END = Pattern.compile("\\{%([-+]?)\\s*+endraw\\s*+([-+]?)%\\}");
  private static final Pattern NAME = Pattern.compile("[A-Za-z_][A-Za-z0-9_]*+");

  /** After a dot, as in {@code pairs.0.1}, digits are a position and never begin a float. */
  private static final Pattern NUMBER =
      Pattern.compile("(?<!\\.)[0-9]++(\\.[0-9]++)?([eE][-+]?[0-9]++)?|[0-9]++");

  private static final Pattern SYMBOL =
      Pattern.compile("//|\\*\\*|[=!<>]=|[-+*/%~\\[\\](){}<>=.:|,]");
  private static final Pattern CODE =
      Pattern.compile(
          "([0-7]{1,3})|x\\p{XDigit}{2}|u\\p{XDigit}{4}|U00(0\\p{XDigit}|10)\\p{XDigit}{4}");

  private final String source;
  private final Matcher match;
  private final List<Token> tokens = new ArrayList<>();
  private int at;
  private int line = 1;

  private Lexer(String source) {
    this.source = source;
    match = OPENING.matcher(source).useTransparentBounds(true);
  }

  static List<Token> tokens(String template) {
    String source = template.replace("\r\n", "\n").replace('\r', '\n');
    Lexer lexer =
        new Lexer(source.endsWith("\n") ? source.substring(0, source.length() - 1) : source);
    try {
      lexer.run();
    } catch (TemplateException e) {
      throw e.at(lexer.line);
    }
    return lexer.tokens;
  }

  private void run() {
    while (find(OPENING)) {
      String opening = match.group(1);
      text(match.group(2), !opening.equals("{{"));
      if (opening.equals("{#")) {
        require(find(COMMENT_END), "a comment");
        moveTo(match.end());
        trimAfter(match.group(1), true);
      } else if (opening.equals("{%") && take(RAW)) {
        trimAfter(match.group(1), false);
        require(find(RAW_END), "a raw block");
        text(match.group(1), true);
        trimAfter(match.group(2), true);
      } else {
        tag(opening);
      }
    }
    add(Kind.TEXT, source.substring(at));
    moveTo(source.length());
    add(Kind.END, "");
  }

  /** Takes the text up to the tag that was just found, and moves past the match. */
  private void text(String sign, boolean block) {
    int end = match.start();
    int kept = end;
    boolean all = sign.equals("-");
    while (kept > at
        && Strings.isSpace(source.charAt(kept - 1))
        && (all || source.charAt(kept - 1) != '\n')) {
      kept--;
    }
    boolean startsLine = kept == 0 || source.charAt(kept - 1) == '\n';
    add(
        Kind.TEXT,
        source.substring(at, all || (block && sign.isEmpty() && startsLine) ? kept : end));
    moveTo(match.end());
  }

  private void trimAfter(String sign, boolean block) {
    if (sign.equals("-")) {
      skipSpace();
    } else if (block && sign.isEmpty() && source.startsWith("\n", at)) {
      moveTo(at + 1);
    }
  }

  private void tag(String opening) {
    boolean block = opening.equals("{%");
    add(Kind.SYMBOL, opening);
    int brackets = 0;
    for (skipSpace(); brackets > 0 || !take(block ? BLOCK_END : PRINT_END); skipSpace()) {
      require(at < source.length(), "a tag");
      char c = source.charAt(at);
      if (c == '"' || c == '\'') {
        add(Kind.STRING, string(c));
      } else if (take(NAME)) {
        add(Kind.NAME, match.group());
      } else if (take(NUMBER)) {
        add(Kind.NUMBER, match.group());
      } else if (take(SYMBOL)) {
        brackets += "([{".indexOf(c) >= 0 ? 1 : ")]}".indexOf(c) >= 0 ? -1 : 0;
        add(Kind.SYMBOL, match.group());
      } else {
        throw new TemplateException(Problems.quote(String.valueOf(c)) + " is unexpected");
      }
    }
    add(Kind.SYMBOL, block ? "%}" : "}}");
    trimAfter(match.group(1), block);
  }

  private String string(char quote) {
    StringBuilder text = new StringBuilder();
    next();
    for (char c; (c = next()) != quote; ) {
      text.append(c == '\\' ? escape() : String.valueOf(c));
    }
    return text.toString();
  }

  private String escape() {
    if (take(CODE)) {
      String code = match.group();
      boolean octal = match.group(1) != null;
      int c = octal ? Integer.parseInt(code, 8) : Integer.parseInt(code.substring(1), 16);
      if (c >= Character.MIN_SURROGATE && c <= Character.MAX_SURROGATE) {
        throw TemplateException.lacking("surrogates in strings");
      }
      return Character.toString(c);
    }
    char c = next();
    int known = "\\'\"abfnrtv".indexOf(c);
    if (c >= 0x80 || "xuUN".indexOf(c) >= 0) {
      throw TemplateException.lacking("the escape " + Problems.quote("\\" + c));
    } else if (known >= 0) {
      return String.valueOf("\\'\"\7\b\f\n\r\t\13".charAt(known));
    }
    return c == '\n' ? "" : "\\" + c;
  }

  private char next() {
    require(at < source.length(), "a string");
    moveTo(at + 1);
    return source.charAt(at - 1);
  }

  private static void require(boolean closed, String what) {
    if (!closed) {
      throw new TemplateException(what + " is not closed");
    }
  }

  private boolean find(Pattern pattern) {
    return match.usePattern(pattern).region(at, source.length()).find();
  }

  private boolean take(Pattern pattern) {
    boolean found = match.usePattern(pattern).region(at, source.length()).lookingAt();
    if (found) {
      moveTo(match.end());
    }
    return found;
  }

  private void skipSpace() {
    while (at < source.length() && Strings.isSpace(source.charAt(at))) {
      moveTo(at + 1);
    }
  }

  private void moveTo(int end) {
    for (; at < end; at++) {
      line += source.charAt(at) == '\n' ? 1 : 0;
    }
  }

  private void add(Kind kind, String text) {
    tokens.add(new Token(kind, text, line));
  }
}
