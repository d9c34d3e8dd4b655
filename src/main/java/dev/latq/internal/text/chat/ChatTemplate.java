package dev.latq.internal.text.chat;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.TextFile;
import dev.latq.internal.text.template.Template;
import dev.latq.internal.text.tokenizer.TokenizerConfig;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A folder's chat template, given what transformers gives it. Threads may share it. */
public final class ChatTemplate {
  private static final Pattern JSON_CALL = Pattern.compile("<tool_call>\\s*\\{\\s*[\"']");
  private static final String PROBE = "latq_probe";

  private final Path folder;
  private final Map<String, String> tokens;
  private final Template plain;
  private final Template withTools;

  ChatTemplate(Path folder, TokenizerConfig config) {
    this.folder = folder;
    tokens = config.named();
    Path file = folder.resolve("chat_template.jinja");
    boolean inFiles = Files.exists(file, LinkOption.NOFOLLOW_LINKS);
    Template first = inFiles ? read(file) : configured(config.json(), "default");
    if (first == null) {
      throw Problems.of(
          folder,
          "it has no chat template, so the model may not be made for chat",
          "Use its instruction-tuned version, or put a template in chat_template.jinja.");
    }
    Path toolFile = folder.resolve("additional_chat_templates/tool_use.jinja");
    Template second = inFiles ? null : configured(config.json(), "tool_use");
    plain = first;
    withTools = Files.exists(toolFile) ? read(toolFile) : second != null ? second : first;
  }

  private static Template read(Path file) {
    return new Template(file, TextFile.read(file, Template.LONGEST));
  }

  private static @Nullable Template configured(JsonObject config, String name) {
    if (config.get("chat_template") instanceof String only) {
      return name.equals("default") ? new Template(config.file(), only) : null;
    }
    for (JsonObject named : config.objects("chat_template")) {
      if (named.string("name").equals(name)) {
        return new Template(config.file(), named.string("template"));
      }
    }
    return null;
  }

  /** The prompt for the assistant's next turn. What came from the conversation is marked. */
  public MarkedText render(Conversation conversation, LocalDateTime now) {
    if (!conversation.tools().isEmpty() && !takesTools()) {
      throw Problems.of(
          folder,
          "its chat template does not have tools called with JSON in <tool_call> tags",
          "Leave the tools out, or use a model that does, such as Qwen3.");
    }
    return run(conversation, now);
  }

  private MarkedText run(Conversation conversation, LocalDateTime now) {
    boolean tools = !conversation.tools().isEmpty();
    Map<String, @Nullable Object> variables = new HashMap<>(conversation.variables());
    tokens.forEach((name, spelling) -> variables.put(name, MarkedText.trusted(spelling)));
    variables.put("messages", conversation.messages().stream().map(Message::forTemplate).toList());
    variables.put("tools", tools ? conversation.tools() : null);
    variables.putIfAbsent("documents", null);
    variables.put("add_generation_prompt", true);
    return (tools ? withTools : plain).render(variables, now);
  }

  /** Whether the template shows tools to the model, and asks for calls that an answer can read. */
  public boolean takesTools() {
    Map<String, ?> parameters =
        Map.of("type", "object", "properties", Map.of(), "required", List.of());
    Map<String, ?> function = Map.of("name", PROBE, "description", "", "parameters", parameters);
    List<Message> messages =
        List.of(
            new Message("user", "?"),
            new Message("assistant", "", List.of(new ToolCall("123456789", "f", "{}")), null),
            new Message("tool", "!", List.of(), "123456789"));
    Conversation probe =
        new Conversation(
            messages, List.of(Map.of("type", "function", "function", function)), Map.of());
    try {
      String prompt = run(probe, LocalDateTime.of(2000, 1, 1, 0, 0)).toString();
      return prompt.contains(PROBE) && JSON_CALL.matcher(prompt).find();
    } catch (LatqException refused) {
      return false;
    }
  }
}
