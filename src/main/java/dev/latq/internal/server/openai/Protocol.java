package dev.latq.internal.server.openai;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.server.http.Refusal;
import java.time.Instant;
import java.util.function.Supplier;

/** One model as OpenAI's protocol shows it. Threads may share it. */
public final class Protocol {
  private final TextRuntime runtime;
  private final String name;
  private final int context;
  private final long created = Instant.now().getEpochSecond();

  public Protocol(TextRuntime runtime, String name, int context) {
    this.runtime = runtime;
    this.name = name;
    this.context = context;
  }

  public Completion chat(byte[] body) {
    return read(() -> new ChatCompletion(Fields.parse(body), runtime, name, context));
  }

  public Completion text(byte[] body) {
    return read(() -> new TextCompletion(Fields.parse(body), runtime, name, context));
  }

  /** Clients try again after most other statuses, which would be in vain. */
  private Completion read(Supplier<Completion> reader) {
    try {
      return reader.get();
    } catch (LatqException e) {
      throw new Refusal(400, "invalid_request", withoutPath(e));
    }
  }

  /** A failure's message, with the model's name in place of its folder. */
  public String withoutPath(LatqException failure) {
    String message = String.valueOf(failure.getMessage());
    String folder = Problems.printable(runtime.folder().toString());
    return message.startsWith(folder) ? name + message.substring(folder.length()) : message;
  }

  public String models() {
    ObjectNode list = JsonNodeFactory.instance.objectNode().put("object", "list");
    describe(list.putArray("data").addObject());
    return list.toString();
  }

  public String model(String wanted) {
    if (!wanted.equals(name)) {
      throw new Refusal(404, "model_not_found", "the only model here is " + Problems.quote(name));
    }
    return describe(JsonNodeFactory.instance.objectNode()).toString();
  }

  private ObjectNode describe(ObjectNode model) {
    return model
        .put("id", name)
        .put("object", "model")
        .put("created", created)
        .put("owned_by", "latq")
        .put("max_model_len", context);
  }

  public static String error(Refusal refusal) {
    ObjectNode json = JsonNodeFactory.instance.objectNode();
    json.putObject("error")
        .put("message", refusal.getMessage())
        .put("type", refusal.status >= 500 ? "server_error" : "invalid_request_error")
        .put("param", refusal.field)
        .put("code", refusal.code);
    return json.toString();
  }
}
