package dev.latq.internal.text.tokenizer;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/**
 * A tokenizer's pattern. It was written for Oniguruma, so only syntax that means the same in Java
 * is taken; and it came with a download, so the characters that it may read are counted.
 */
final class SplitPattern {
  private static final int LONGEST = 2000;
  private static final int READS_PER_CHARACTER = 200;
  private static final int FLAGS =
      Pattern.UNICODE_CHARACTER_CLASS | Pattern.MULTILINE | Pattern.UNIX_LINES;

  private static final String ESCAPE =
      "\\\\(?:[pP]\\{[A-Z][a-z]?\\}|[sSdDrntf]|u\\p{XDigit}{4}|[^0-9A-Za-z])";
  private static final String ATOM =
      "(?:ESC|\\[(?:ESC|[^\\\\\\[\\]&]|&(?!&))++\\]|[^\\\\\\[(){|*+?])".replace("ESC", ESCAPE);
  private static final String REPEATED = ATOM + "(?:[*+?][+?]?|\\{\\d+(?:,\\d*)?\\})?";

  /** Groups neither nest nor repeat: Java would recurse, or could backtrack without reading. */
  private static final String GROUP = "\\((?:\\?(?:i?:|[=!]))?(?:" + REPEATED + "|\\|)++\\)\\??";

  private static final String RUN = "(?:" + REPEATED + ")*+";
  private static final String BRANCH = RUN + "(?:" + GROUP + RUN + "){0,2}+";
  private static final Pattern SYNTAX = Pattern.compile(BRANCH + "(?:\\|" + BRANCH + ")*+");

  private final JsonObject step;
  private final Pattern pattern;

  private SplitPattern(JsonObject step, Pattern pattern) {
    this.step = step;
    this.pattern = pattern;
  }

  /** The member "pattern" of a step. */
  static SplitPattern read(JsonObject step) {
    JsonObject given = step.object("pattern");
    boolean literal = given.has("String");
    String source = given.string(literal ? "String" : "Regex");
    if (source.length() <= LONGEST && (literal || SYNTAX.matcher(source).matches())) {
      try {
        SplitPattern read = of(step, literal ? Pattern.quote(source) : source);
        if (!read.matcher("").find()) {
          return read;
        }
      } catch (PatternSyntaxException e) {
        throw step.unsupported("the pattern " + Problems.quote(source));
      }
    }
    throw step.unsupported("the pattern " + Problems.quote(source));
  }

  /** A pattern that the step's type implies. */
  static SplitPattern of(JsonObject step, String regex) {
    return new SplitPattern(step, Pattern.compile(regex, FLAGS));
  }

  Matcher matcher(String text) {
    return pattern.matcher(new Counted(text));
  }

  private final class Counted implements CharSequence {
    private final String text;
    private long reads;

    Counted(String text) {
      this.text = text;
      reads = READS_PER_CHARACTER * (text.length() + 10L);
    }

    @Override
    public char charAt(int index) {
      if (--reads < 0) {
        throw step.unsupported(
            "the pattern "
                + Problems.quote(pattern.pattern())
                + ", which is too slow on this text");
      }
      return text.charAt(index);
    }

    @Override
    public int length() {
      return text.length();
    }

    @Override
    public CharSequence subSequence(int from, int to) {
      return text.substring(from, to);
    }

    @Override
    public String toString() {
      return text;
    }
  }
}
