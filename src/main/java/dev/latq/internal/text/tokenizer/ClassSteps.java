package dev.latq.internal.text.tokenizer;

import dev.latq.internal.text.JsonObject;
import dev.latq.internal.text.JsonValues;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * The steps that transformers 5 builds into a tokenizer class. AutoTokenizer takes them in place of
 * those in tokenizer.json, and so does latq, so that a folder has the same tokens in both.
 */
final class ClassSteps {
  /** For these, AutoTokenizer ignores the class that the folder names. */
  private static final List<String> TYPES_THAT_FOLLOW_THE_FILE =
      List.of("granite", "mistral", "phi3");

  private static final String GPT2 =
      """
      {"pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": %s}}""";
  private static final String QWEN2 =
      """
      {"normalizer": {"type": "NFC"},
       "pre_tokenizer": {"type": "Sequence", "pretokenizers": [
         {"type": "Split", "pattern": {"Regex": %s}},
         {"type": "ByteLevel", "add_prefix_space": %s, "use_regex": false}]}}""";
  private static final String QWEN2_WORDS =
      "(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\\r\\n\\p{L}\\p{N}]?\\p{L}+|\\p{N}"
          + "| ?[^\\s\\p{L}\\p{N}]+[\\r\\n]*|\\s*[\\r\\n]+|\\s+(?!\\S)|\\s+";
  private static final String LLAMA =
      """
      {"pre_tokenizer":
         {"type": "Metaspace", "replacement": "▁", "prepend_scheme": "%s", "split": false}}""";
  private static final String GEMMA =
      """
      {"normalizer": {"type": "Replace", "pattern": {"String": " "}, "content": "▁"}}""";

  private ClassSteps() {}

  /** The file's normalizer and pre-tokenizer, or those of the folder's class. */
  static JsonObject over(TokenizerFile file, Path folder, JsonObject config) {
    boolean ofBytes =
        Steps.of(file.root.object("pre_tokenizer"), "pretokenizers").stream()
            .anyMatch(step -> step.string("type").equals("ByteLevel"));
    Optional<String> steps = of(className(folder, config), config, ofBytes);
    if (steps.isEmpty()) {
      return file.root;
    }
    return new JsonObject(file.root.file(), JsonValues.parseObject(steps.get()).orElseThrow());
  }

  private static String className(Path folder, JsonObject config) {
    Object type = JsonObject.readIfPresent(folder.resolve("config.json")).get("model_type");
    if ("qwen2".equals(type)) {
      return "Qwen2Tokenizer";
    } else if (!config.has("tokenizer_class")
        || TYPES_THAT_FOLLOW_THE_FILE.contains(String.valueOf(type))) {
      return "";
    }
    return config.string("tokenizer_class").replaceFirst("Fast$", "");
  }

  /** Steps for one kind of vocabulary would make nonsense with the other, so they are left out. */
  private static Optional<String> of(String className, JsonObject config, boolean ofBytes) {
    boolean prefix = config.flag("add_prefix_space", !ofBytes);
    String scheme = !prefix ? "never" : config.flag("legacy", false) ? "always" : "first";
    Map<String, String> known =
        ofBytes
            ? Map.of(
                "GPT2Tokenizer",
                GPT2.formatted(prefix),
                "Qwen2Tokenizer",
                QWEN2.formatted(JsonValues.text(QWEN2_WORDS), prefix))
            : Map.of("LlamaTokenizer", LLAMA.formatted(scheme), "GemmaTokenizer", GEMMA);
    return Optional.ofNullable(known.get(className));
  }
}
