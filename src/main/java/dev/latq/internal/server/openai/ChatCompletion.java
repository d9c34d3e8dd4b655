package dev.latq.internal.server.openai;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.latq.internal.generation.Step;
import dev.latq.internal.generation.Task;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.model.sampling.LogProbabilities;
import dev.latq.internal.text.chat.Answer;
import dev.latq.internal.text.chat.Conversation;
import dev.latq.internal.text.chat.ToolCall;
import dev.latq.internal.text.tokenizer.Tokenizer;
import java.util.List;
import java.util.OptionalInt;

/** A request to /v1/chat/completions. */
final class ChatCompletion extends Completion {
  private final Tokenizer tokenizer;
  private final Task task;
  private boolean opened;
  private int calls;

  ChatCompletion(Fields request, TextRuntime runtime, String name, int context) {
    super(new Options(request, runtime.sampling()), name, "chatcmpl-");
    tokenizer = runtime.text().tokenizer();
    OptionalInt rivals = rivals(request);
    Conversation conversation = Conversations.read(request);
    int[] prompt = runtime.checked(runtime.text().chatPrompt(conversation));
    task =
        new Task(
            prompt,
            runtime.text().chatAnswer(conversation, options.stops),
            options.sampling,
            options.maxTokens(runtime.maxTokens(), "messages", prompt.length, context),
            rivals,
            !request.flag("parallel_tool_calls", true));
  }

  private static OptionalInt rivals(Fields request) {
    int count = Options.rivals(request, "top_logprobs").orElse(0);
    if (request.flag("logprobs", false)) {
      return OptionalInt.of(count);
    } else if (count > 0) {
      throw request.wrong("logprobs", "true for 'top_logprobs'");
    }
    return OptionalInt.empty();
  }

  @Override
  public Task task() {
    return task;
  }

  @Override
  String kind() {
    return streams() ? "chat.completion.chunk" : "chat.completion";
  }

  @Override
  String finishReason(Step.End end) {
    return calls > 0 && end.reason() == Step.Reason.COMPLETE
        ? "tool_calls"
        : super.finishReason(end);
  }

  @Override
  void fill(ObjectNode choice, List<Step> steps) {
    ObjectNode message = choice.putObject(streams() ? "delta" : "message");
    for (Step step : steps) {
      for (Answer.Part part : step.parts()) {
        if (part instanceof ToolCall call) {
          addCall(message.withArray("tool_calls").addObject(), call);
        }
      }
    }
    String text = text(steps);
    if (!opened) {
      opened = true;
      message.put("role", "assistant").put("content", text.isEmpty() && calls > 0 ? null : text);
    } else if (!text.isEmpty()) {
      message.put("content", text);
    }
    if (task.rivals().isPresent() && !steps.isEmpty()) {
      addOdds(choice.putObject("logprobs").putArray("content"), steps);
    }
  }

  private void addCall(ObjectNode json, ToolCall call) {
    if (streams()) {
      json.put("index", calls);
    }
    calls++;
    json.put("id", call.id()).put("type", "function");
    json.putObject("function").put("name", call.name()).put("arguments", call.arguments());
  }

  private void addOdds(ArrayNode list, List<Step> steps) {
    for (Step step : steps) {
      Step.Odds odds = step.odds();
      if (odds != null) {
        ArrayNode rivals = addEntry(list, odds.drawn()).putArray("top_logprobs");
        odds.rivals().forEach(rival -> addEntry(rivals, rival));
      }
    }
  }

  private ObjectNode addEntry(ArrayNode list, LogProbabilities.Entry entry) {
    byte[] bytes = tokenizer.bytes(entry.token());
    ObjectNode json = list.addObject();
    json.put("token", new String(bytes, UTF_8)).put("logprob", entry.logProbability());
    ArrayNode numbers = json.putArray("bytes");
    for (byte b : bytes) {
      numbers.add(Byte.toUnsignedInt(b));
    }
    return json;
  }
}
