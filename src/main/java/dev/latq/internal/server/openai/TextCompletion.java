package dev.latq.internal.server.openai;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.latq.internal.generation.Step;
import dev.latq.internal.generation.Task;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.model.sampling.LogProbabilities;
import dev.latq.internal.text.tokenizer.TextDecoder;
import dev.latq.internal.text.tokenizer.Tokenizer;
import java.util.List;
import java.util.OptionalInt;

/** A request to /v1/completions. */
final class TextCompletion extends Completion {
  /** The protocol's default. */
  private static final int MAX_TOKENS = 16;

  private final Tokenizer tokenizer;
  private final TextDecoder decoder;
  private final Task task;

  /** The prompt, if it is wanted and has not been sent. */
  private String echo;

  /** The characters of the prompt and of the tokens so far. */
  private int offset;

  TextCompletion(Fields request, TextRuntime runtime, String name, int context) {
    super(new Options(request, runtime.sampling()), name, "cmpl-");
    request.allowOnly("best_of", "draws one answer for a request", 1);
    request.allowOnly("suffix", "does not fill in text", "");
    OptionalInt rivals = Options.rivals(request, "logprobs");
    if (rivals.isPresent()) {
      request.allowOnly("echo", "gives no log probabilities of a prompt", false);
    }
    tokenizer = runtime.text().tokenizer();
    decoder = tokenizer.decoder(true);
    Object given = prompt(request);
    int[] prompt =
        runtime.checked(
            given instanceof String text ? runtime.text().textPrompt(text) : (int[]) given);
    int maxTokens = options.maxTokens(MAX_TOKENS, "prompt", prompt.length, context);
    String text = given instanceof String spelled ? spelled : tokenizer.decode(prompt);
    echo = request.flag("echo", false) ? text : "";
    offset = characters(text);
    task =
        new Task(
            prompt,
            runtime.text().textAnswer(options.stops),
            options.sampling,
            maxTokens,
            rivals,
            false);
  }

  /** A String, or an int[] of tokens. Either may come in a list of one. */
  private static Object prompt(Fields request) {
    Object given = request.get("prompt");
    if (given instanceof List<?> list && list.size() == 1 && !(list.get(0) instanceof Integer)) {
      given = list.get(0);
    }
    if (given instanceof String text) {
      return text;
    } else if (given instanceof List<?> list && list.stream().allMatch(Integer.class::isInstance)) {
      return list.stream().mapToInt(Integer.class::cast).toArray();
    }
    throw request.wrong("prompt", "one string or one list of tokens; send a request for each");
  }

  @Override
  public Task task() {
    return task;
  }

  @Override
  String kind() {
    return "text_completion";
  }

  @Override
  void fill(ObjectNode choice, List<Step> steps) {
    choice.put("text", echo + text(steps));
    echo = "";
    if (task.rivals().isPresent() && !steps.isEmpty()) {
      addOdds(choice.putObject("logprobs"), steps);
    }
  }

  private void addOdds(ObjectNode json, List<Step> steps) {
    ArrayNode tokens = json.putArray("tokens");
    ArrayNode values = json.putArray("token_logprobs");
    ArrayNode tops = json.putArray("top_logprobs");
    ArrayNode offsets = json.putArray("text_offset");
    for (Step step : steps) {
      Step.Odds odds = step.odds();
      if (odds != null) {
        int token = odds.drawn().token();
        tokens.add(spelling(token));
        values.add(odds.drawn().logProbability());
        offsets.add(offset);
        offset += tokenizer.isSpecial(token) ? 0 : characters(decoder.add(token));
        ObjectNode top = tops.addObject();
        for (LogProbabilities.Entry rival : odds.rivals()) {
          top.putIfAbsent(spelling(rival.token()), top.numberNode(rival.logProbability()));
        }
      }
    }
  }

  private String spelling(int token) {
    return new String(tokenizer.bytes(token), UTF_8);
  }

  private static int characters(String text) {
    return text.codePointCount(0, text.length());
  }
}
