package dev.latq.internal.text;

import java.util.BitSet;

/**
 * A string in which each character that came from a message is marked. Marked characters never
 * become a special token. Equality and order ignore the marks.
 */
public final class MarkedText implements Comparable<MarkedText> {
  private static final BitSet NO_MARKS = new BitSet(0);

  private final String text;
  private final BitSet marks;

  private MarkedText(String text, BitSet marks) {
    this.text = text;
    this.marks = marks;
  }

  /** Text of the model's own, which may spell special tokens. */
  public static MarkedText trusted(String text) {
    return new MarkedText(text, NO_MARKS);
  }

  /** Text from a message. */
  public static MarkedText marked(String text) {
    BitSet marks = new BitSet(text.length());
    marks.set(0, text.length());
    return new MarkedText(text, marks);
  }

  /** Text that was computed from this one: marked throughout if any of this one is. */
  public MarkedText derive(String result) {
    if (result.equals(text)) {
      return this;
    }
    return marks.isEmpty() ? trusted(result) : marked(result);
  }

  public int length() {
    return text.length();
  }

  public boolean isMarked(int index) {
    return marks.get(index);
  }

  public MarkedText slice(int from, int to) {
    return new MarkedText(
        text.substring(from, to), marks.isEmpty() ? NO_MARKS : marks.get(from, to));
  }

  /** By code points, as Python orders strings. */
  @Override
  public int compareTo(MarkedText other) {
    for (int i = 0; i < Math.min(length(), other.length()); i++) {
      if (text.charAt(i) != other.text.charAt(i)) {
        return Integer.compare(text.codePointAt(i), other.text.codePointAt(i));
      }
    }
    return Integer.compare(length(), other.length());
  }

  @Override
  public boolean equals(Object other) {
    return other instanceof MarkedText that && text.equals(that.text);
  }

  @Override
  public int hashCode() {
    return text.hashCode();
  }

  @Override
  public String toString() {
    return text;
  }

  /** Joins texts, and keeps their marks. */
  public static final class Builder {
    private final StringBuilder text = new StringBuilder();
    private final BitSet marks = new BitSet();

    public Builder append(MarkedText more) {
      int offset = text.length();
      for (int from = more.marks.nextSetBit(0); from >= 0; ) {
        int to = more.marks.nextClearBit(from);
        marks.set(offset + from, offset + to);
        from = more.marks.nextSetBit(to);
      }
      text.append(more.text);
      return this;
    }

    public int length() {
      return text.length();
    }

    public MarkedText build() {
      return new MarkedText(text.toString(), marks.get(0, text.length()));
    }
  }
}
