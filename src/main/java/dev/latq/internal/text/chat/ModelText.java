package dev.latq.internal.text.chat;

import dev.latq.internal.text.JsonObject;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.tokenizer.Tokenizer;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** All that lies between a user's text and a model's tokens. Threads may share it. */
public final class ModelText {
  private final Path folder;
  private final Tokenizer tokenizer;
  private final GenerationDefaults defaults;
  private final Set<Integer> endTokens;
  private @Nullable ChatTemplate template;

  private ModelText(Path folder) {
    this.folder = folder;
    tokenizer = Tokenizer.open(folder);
    JsonObject generation = JsonObject.readIfPresent(folder.resolve("generation_config.json"));
    JsonObject model = JsonObject.readIfPresent(folder.resolve("config.json"));
    defaults = GenerationDefaults.read(generation);
    // Each file may know of an end that the others lack, and a model that misses its end runs on.
    Set<Integer> ends = new HashSet<>();
    for (JsonObject config : List.of(generation, model, model.object("text_config"))) {
      config.list("eos_token_id").forEach(id -> ends.add(config.count("eos_token_id", id)));
    }
    String spelling = tokenizer.config().named().get("eos_token");
    if (spelling != null) {
      tokenizer.id(spelling).ifPresent(ends::add);
    }
    endTokens = Set.copyOf(ends);
  }

  public static ModelText open(Path folder) {
    return new ModelText(folder);
  }

  public Tokenizer tokenizer() {
    return tokenizer;
  }

  public GenerationDefaults defaults() {
    return defaults;
  }

  public Set<Integer> endTokens() {
    return endTokens;
  }

  /** It is read on first use, so a model without a usable one can still continue text. */
  public synchronized ChatTemplate template() {
    if (template == null) {
      template = new ChatTemplate(folder, tokenizer.config());
    }
    return template;
  }

  /** The tokens after which the model answers. No message can spell a special token. */
  public int[] chatPrompt(Conversation conversation) {
    return tokenizer.encode(
        template().render(conversation, LocalDateTime.now(ZoneId.systemDefault())));
  }

  /** Reads the tokens that are drawn after a {@link #chatPrompt}. */
  public Answer chatAnswer(Conversation conversation, List<String> stops) {
    return new Answer(this, false, withDefaults(stops), !conversation.tools().isEmpty());
  }

  /** The tokens of a text to continue. It has no template, so it may spell special tokens. */
  public int[] textPrompt(String text) {
    return tokenizer.encodeWhole(MarkedText.trusted(text));
  }

  /** Reads the tokens that are drawn after a {@link #textPrompt}. */
  public Answer textAnswer(List<String> stops) {
    return new Answer(this, true, withDefaults(stops), false);
  }

  private List<String> withDefaults(List<String> stops) {
    return Stream.concat(stops.stream(), defaults.stops().stream()).toList();
  }
}
