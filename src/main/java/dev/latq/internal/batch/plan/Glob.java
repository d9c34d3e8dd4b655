package dev.latq.internal.batch.plan;

import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/** A shell pattern over whole tensor names: {@code * ? [0-3] [!0-3] {a,b}}, and \ to escape. */
public final class Glob {
  private final String text;
  private final Pattern pattern;

  /**
   * Compiles a pattern.
   *
   * @throws IllegalArgumentException if a bracket or a brace is not closed
   */
  public Glob(String text) {
    this.text = text;
    try {
      pattern = Pattern.compile(regex(text), Pattern.DOTALL);
    } catch (PatternSyntaxException e) {
      throw new IllegalArgumentException(
          "the pattern '" + text + "' has a bad [...] or {...}; close it, or escape it with \\", e);
    }
  }

  private static String regex(String glob) {
    StringBuilder regex = new StringBuilder();
    boolean inBrackets = false;
    int braces = 0;
    for (int i = 0; i < glob.length(); i++) {
      char c = glob.charAt(i);
      if (c == '\\' && i + 1 < glob.length()) {
        regex.append(literal(glob.charAt(++i)));
      } else if (inBrackets) {
        inBrackets = c != ']';
        boolean negates = (c == '!' || c == '^') && glob.charAt(i - 1) == '[';
        regex.append(negates ? "^" : c == ']' || c == '-' ? String.valueOf(c) : literal(c));
      } else if (c == '[') {
        inBrackets = true;
        regex.append('[');
      } else if (c == '{') {
        braces++;
        regex.append("(?:");
      } else if (braces > 0 && c == '}') {
        braces--;
        regex.append(')');
      } else if (braces > 0 && c == ',') {
        regex.append('|');
      } else {
        regex.append(c == '*' ? ".*" : c == '?' ? "." : literal(c));
      }
    }
    return regex.toString();
  }

  private static String literal(char c) {
    return c < 128 && !Character.isLetterOrDigit(c) ? "\\" + c : String.valueOf(c);
  }

  boolean matches(String name) {
    return text.equals(name) || pattern.matcher(name).matches();
  }

  @Override
  public String toString() {
    return text;
  }
}
