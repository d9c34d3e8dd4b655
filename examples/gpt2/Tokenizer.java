package gpt2;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.knuddels.jtokkit.Encodings;
import com.knuddels.jtokkit.api.Encoding;
import com.knuddels.jtokkit.api.EncodingType;
import com.knuddels.jtokkit.api.IntArrayList;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** GPT-2's tokens, which jtokkit knows as r50k_base. */
final class Tokenizer {
  static final int END_OF_TEXT = 50256;

  private final Encoding encoding =
      Encodings.newLazyEncodingRegistry().getEncoding(EncodingType.R50K_BASE);
  private final IntArrayList waiting = new IntArrayList();

  /** Refuses a model that has GPT-2's layers but tokens of its own. */
  Tokenizer(Path folder, int vocabulary) throws IOException {
    if (vocabulary <= END_OF_TEXT
        || differs(folder.resolve("vocab.json"), "")
        || differs(folder.resolve("tokenizer.json"), "/model/vocab")) {
      throw new IllegalArgumentException(
          folder + ": its vocabulary is not GPT-2's. Run it with latq.transformers.");
    }
  }

  private boolean differs(Path file, String pointer) throws IOException {
    if (!Files.exists(file)) {
      return false;
    }
    JsonNode tokens = new ObjectMapper().readTree(file.toFile()).at(pointer);
    return tokens.path("Hello").asInt() != encoding.encodeOrdinary("Hello").get(0);
  }

  /** An empty text becomes the mark between two documents, which the model goes on from. */
  int[] encode(String text) {
    List<Integer> tokens = new ArrayList<>();
    for (String document : text.split("<\\|endoftext\\|>", -1)) {
      tokens.addAll(encoding.encodeOrdinary(document).boxed());
      tokens.add(END_OF_TEXT);
    }
    return tokens.stream().limit(Math.max(1, tokens.size() - 1)).mapToInt(id -> id).toArray();
  }

  /** The text that one more token completes: a character's bytes may lie in several tokens. */
  String decode(int token) {
    if (token <= END_OF_TEXT) { // Beyond it lie padding and added tokens, which have no text here.
      waiting.add(token);
    }
    return encoding.decode(waiting).endsWith("\uFFFD") ? "" : flush();
  }

  /** What is left, even if it ends within a character. */
  String flush() {
    String text = encoding.decode(waiting);
    waiting.clear();
    return text;
  }
}
