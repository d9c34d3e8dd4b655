package dev.latq.internal.text.template;

/** A piece of a template's source. A string's text has its escapes resolved. */
record Token(Kind kind, String text, int line) {
  enum Kind {
    /** Text outside tags. */
    TEXT,
    NAME,
    STRING,
    NUMBER,
    /** An operator, a bracket, or a tag's opening or closing. */
    SYMBOL,
    END
  }

  /** Whether this is that keyword or symbol. */
  boolean is(String word) {
    return (kind == Kind.NAME || kind == Kind.SYMBOL) && text.equals(word);
  }
}
