package dev.latq.internal.server.openai;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.latq.internal.generation.Step;
import dev.latq.internal.generation.Task;
import dev.latq.internal.text.chat.Answer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** One request for a completion: its task, and the JSON for the task's steps. */
public abstract sealed class Completion permits ChatCompletion, TextCompletion {
  final Options options;

  private final String model;
  private final String id;
  private final long created = Instant.now().getEpochSecond();

  Completion(Options options, String model, String idPrefix) {
    this.options = options;
    this.model = model;
    id = idPrefix + UUID.randomUUID().toString().replace("-", "");
  }

  public abstract Task task();

  /** The value of "object". */
  abstract String kind();

  /** Writes the steps that follow those of the last call into a choice. */
  abstract void fill(ObjectNode choice, List<Step> steps);

  String finishReason(Step.End end) {
    return end.reason() == Step.Reason.COMPLETE ? "stop" : "length";
  }

  public boolean streams() {
    return options.streams;
  }

  /** The response, if it is no stream. */
  public String whole(List<Step> steps, Step.End end) {
    ObjectNode response = envelope();
    choice(response, steps).put("finish_reason", finishReason(end));
    return withUsage(response, end).toString();
  }

  /** A stream's first chunk, which needs no token. */
  public String opening() {
    return chunk(List.of());
  }

  /** The chunks of a stream for one step. */
  public List<String> chunks(Step step) {
    List<String> chunks = new ArrayList<>();
    if (!step.parts().isEmpty() || step.odds() != null) {
      chunks.add(chunk(List.of(step)));
    }
    Step.End end = step.end();
    if (end != null) {
      ObjectNode last = envelope();
      choice(last, List.of()).put("finish_reason", finishReason(end));
      chunks.add(last.toString());
      if (options.streamsUsage) {
        chunks.add(withUsage(envelope(), end).toString());
      }
      chunks.add("[DONE]");
    }
    return chunks;
  }

  private String chunk(List<Step> steps) {
    ObjectNode chunk = envelope();
    choice(chunk, steps);
    return chunk.toString();
  }

  private ObjectNode envelope() {
    ObjectNode envelope = JsonNodeFactory.instance.objectNode();
    envelope.put("id", id).put("object", kind()).put("created", created).put("model", model);
    envelope.putArray("choices");
    return envelope;
  }

  private ObjectNode choice(ObjectNode envelope, List<Step> steps) {
    ObjectNode choice = envelope.withArray("choices").addObject();
    fill(choice.put("index", 0).putNull("logprobs").putNull("finish_reason"), steps);
    return choice;
  }

  private static ObjectNode withUsage(ObjectNode envelope, Step.End end) {
    envelope
        .putObject("usage")
        .put("prompt_tokens", end.promptTokens())
        .put("completion_tokens", end.tokens())
        .put("total_tokens", end.promptTokens() + end.tokens())
        .putObject("prompt_tokens_details")
        .put("cached_tokens", end.cachedTokens());
    return envelope;
  }

  static String text(List<Step> steps) {
    return Answer.text(steps.stream().flatMap(step -> step.parts().stream()).toList());
  }
}
