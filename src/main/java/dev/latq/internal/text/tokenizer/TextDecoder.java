package dev.latq.internal.text.tokenizer;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CodingErrorAction;
import java.nio.charset.StandardCharsets;

/** Turns one stream of tokens into text, and holds back a character until all of it is there. */
public final class TextDecoder {
  private final Tokenizer tokenizer;
  private final CharsetDecoder utf8 =
      StandardCharsets.UTF_8.newDecoder().onMalformedInput(CodingErrorAction.REPLACE);
  private ByteBuffer pending = ByteBuffer.allocate(0);
  private boolean dropSpace;

  TextDecoder(Tokenizer tokenizer, boolean dropSpace) {
    this.tokenizer = tokenizer;
    this.dropSpace = dropSpace;
  }

  /** The characters that this token completes. Bytes that are not UTF-8 give U+FFFD. */
  public String add(int token) {
    byte[] bytes = tokenizer.bytes(token);
    pending =
        ByteBuffer.allocate(pending.remaining() + bytes.length).put(pending).put(bytes).flip();
    return decode(false);
  }

  /** Ends the stream: U+FFFD if it stops within a character, and else nothing. */
  public String finish() {
    return decode(true);
  }

  private String decode(boolean last) {
    CharBuffer characters = CharBuffer.allocate(pending.remaining());
    utf8.decode(pending, characters, last);
    String text = characters.flip().toString();
    boolean drop = dropSpace && text.startsWith(" ");
    dropSpace &= text.isEmpty();
    return drop ? text.substring(1) : text;
  }
}
