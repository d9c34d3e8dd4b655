package dev.latq.internal.text.tokenizer;

import dev.latq.internal.format.Limits;
import dev.latq.internal.text.JsonObject;

/**
 * A token that is found by its spelling, before the text is split.
 *
 * @param special whether it steers the model, and so is neither read from messages nor shown
 * @param normalized whether it is looked for after the normalizers, and not before
 */
record AddedToken(
    int id,
    String content,
    boolean special,
    boolean normalized,
    boolean stripsLeft,
    boolean stripsRight,
    boolean wholeWord) {
  /** The search reads this far from each position, at worst. */
  private static final int LONGEST = 256;

  static AddedToken read(int id, JsonObject token, boolean named) {
    String content = token.string("content");
    Limits.check(token.file(), "the length of an added token", content.length(), LONGEST);
    boolean special = token.flag("special", false);
    return new AddedToken(
        id,
        content,
        special || named,
        token.flag("normalized", !special),
        token.flag("lstrip", false),
        token.flag("rstrip", false),
        token.flag("single_word", false));
  }
}
