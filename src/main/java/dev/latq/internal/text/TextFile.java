package dev.latq.internal.text;

import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Problems;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;

/** Reads a whole file of UTF-8. */
public final class TextFile {
  private TextFile() {}

  /** The text, without the byte order mark that some editors put first. */
  public static String read(Path path, int mostBytes) {
    try (InputFile file = new InputFile(path)) {
      if (file.size() > mostBytes) {
        throw Problems.of(
            path,
            "it has " + file.size() + " bytes, over the limit of " + mostBytes,
            "Use a shorter text.");
      }
      ByteBuffer bytes = ByteBuffer.allocate((int) file.size());
      file.read(0, bytes);
      String text = StandardCharsets.UTF_8.newDecoder().decode(bytes.flip()).toString();
      return text.startsWith("\ufeff") ? text.substring(1) : text;
    } catch (CharacterCodingException e) {
      throw Problems.of(path, "it is not UTF-8 text", "Save it as UTF-8.");
    }
  }
}
