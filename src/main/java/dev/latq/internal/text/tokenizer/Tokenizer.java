package dev.latq.internal.text.tokenizer;

import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.tokenizer.PreTokenizers.Word;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A model's tokenizer. It is immutable, and threads may share it. */
public final class Tokenizer {
  private static final int LARGEST_ID = 1 << 22;
  private static final int ADDED_CHARACTERS = 1 << 20;

  private final TokenizerConfig config;
  private final Map<String, Integer> vocabulary;
  private final Map<String, Integer> added = new HashMap<>();
  private final Set<Integer> special = new HashSet<>();
  private final List<@Nullable String> spellings = new ArrayList<>();
  private final AddedTokenFinder inRawText = new AddedTokenFinder();
  private final AddedTokenFinder inNormalText = new AddedTokenFinder();
  private final Normalizers normalizers;
  private final PreTokenizers preTokenizers;
  private final BytePairs bytePairs;
  private final Surround surround;
  private final Decoders decoders;

  private Tokenizer(Path folder, TokenizerFile file, TokenizerConfig config) {
    this.config = config;
    vocabulary = file.vocabulary;
    JsonObject steps = ClassSteps.over(file, folder, config.json());
    normalizers = new Normalizers(steps.object("normalizer"));
    preTokenizers = new PreTokenizers(steps.object("pre_tokenizer"));
    surround = Surround.read(file.root.object("post_processor"));
    decoders = new Decoders(file.root.object("decoder"));
    Path path = file.root.file();
    vocabulary.forEach((spelling, id) -> spell(path, id, spelling));
    long characters = 0;
    for (AddedToken token : addedTokens(file.root)) {
      String sought = token.content();
      if (token.normalized()) {
        sought = normalizers.apply(MarkedText.trusted(sought)).toString();
      }
      characters += sought.length();
      Limits.check(path, "the length of all added tokens", characters, ADDED_CHARACTERS);
      (token.normalized() ? inNormalText : inRawText).add(sought, token);
      spell(path, token.id(), sought);
      added.put(token.content(), token.id());
      if (token.special()) {
        special.add(token.id());
      }
    }
    bytePairs = new BytePairs(file.model, vocabulary, file.merges, special);
  }

  /** Reads a model folder's tokenizer.json, and the special tokens that other files name. */
  public static Tokenizer open(Path folder) {
    Path file = folder.resolve("tokenizer.json");
    if (!Files.isDirectory(folder)) {
      throw Problems.of(folder, "there is no such folder", "Name the folder of a model.");
    } else if (!Files.exists(file, LinkOption.NOFOLLOW_LINKS)) {
      throw Problems.of(
          folder,
          "it has no tokenizer.json",
          "Copy that from the original model, or write it with transformers:"
              + " AutoTokenizer.from_pretrained(MODEL).save_pretrained(FOLDER).");
    }
    return new Tokenizer(folder, new TokenizerFile(file), TokenizerConfig.read(folder));
  }

  private Collection<AddedToken> addedTokens(JsonObject root) {
    Map<String, AddedToken> tokens = new LinkedHashMap<>();
    for (JsonObject token : root.objects("added_tokens")) {
      put(tokens, token.count("id", token.get("id")), token);
    }
    JsonObject configured = config.json().object("added_tokens_decoder");
    for (Object key : configured.members().keySet()) {
      if (!key.toString().matches("[0-9]{1,9}")) {
        throw configured.wrong(key.toString(), "a token's number");
      }
      put(tokens, Integer.parseInt(key.toString()), configured.object(key.toString()));
    }
    for (String spelling : config.special()) {
      Integer id = vocabulary.get(spelling);
      if (id != null && !tokens.containsKey(spelling)) {
        put(tokens, id, new JsonObject(root.file(), Map.of("content", spelling, "special", true)));
      }
    }
    return tokens.values();
  }

  private void put(Map<String, AddedToken> tokens, int id, JsonObject token) {
    String content = token.string("content");
    tokens.put(content, AddedToken.read(id, token, config.special().contains(content)));
  }

  private void spell(Path file, int id, String spelling) {
    Limits.check(file, "a token's number", id, LARGEST_ID);
    while (spellings.size() <= id) {
      spellings.add(null);
    }
    spellings.set(id, spelling);
  }

  public TokenizerConfig config() {
    return config;
  }

  /** The tokens of a whole text, with those that the tokenizer puts around it, such as BOS. */
  public int[] encodeWhole(MarkedText text) {
    IntStream.Builder tokens = IntStream.builder();
    surround.before().forEach(tokens::add);
    encode(text, tokens);
    surround.after().forEach(tokens::add);
    return tokens.build().toArray();
  }

  /** The tokens of a text and no others: a chat template writes its own BOS. */
  public int[] encode(MarkedText text) {
    IntStream.Builder tokens = IntStream.builder();
    encode(text, tokens);
    return tokens.build().toArray();
  }

  private void encode(MarkedText text, IntConsumer tokens) {
    inRawText.split(
        text,
        tokens,
        (raw, first) ->
            inNormalText.split(
                normalizers.apply(raw),
                tokens,
                (normal, stillFirst) ->
                    preTokenizers.split(
                        new Word(wellFormed(normal.toString()), first && stillFirst),
                        word -> bytePairs.encode(word, tokens))));
  }

  /** JSON can carry half of a surrogate pair, which Java would encode as a question mark. */
  private static String wellFormed(String text) {
    StringBuilder result = new StringBuilder(text.length());
    text.codePoints().forEach(c -> result.appendCodePoint(c >= 0xd800 && c <= 0xdfff ? 0xfffd : c));
    return result.toString();
  }

  /** A decoder for a new text, or for one that {@code continues} text and so keeps its space. */
  public TextDecoder decoder(boolean continues) {
    return new TextDecoder(this, decoders.dropsFirstSpace() && !continues);
  }

  /** The text of these tokens, special ones included. */
  public String decode(int... tokens) {
    TextDecoder decoder = decoder(false);
    StringBuilder text = new StringBuilder();
    for (int token : tokens) {
      text.append(decoder.add(token));
    }
    return text.append(decoder.finish()).toString();
  }

  /** A token's bytes. Models pad their tables, and a number beyond the vocabulary has none. */
  public byte[] bytes(int token) {
    String spelling = token >= 0 && token < spellings.size() ? spellings.get(token) : null;
    return spelling == null ? new byte[0] : decoders.bytes(spelling);
  }

  /** The token that tokenizer.json spells so. */
  public OptionalInt id(String spelling) {
    Integer id = added.containsKey(spelling) ? added.get(spelling) : vocabulary.get(spelling);
    return id == null ? OptionalInt.empty() : OptionalInt.of(id);
  }

  public boolean isSpecial(int token) {
    return special.contains(token);
  }

  /** One more than the largest token. */
  public int size() {
    return spellings.size();
  }
}
