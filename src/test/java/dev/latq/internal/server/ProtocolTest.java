package dev.latq.internal.server;

import static dev.latq.testing.TextModels.GREETING;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.langchain4j.agent.tool.ToolExecutionRequest;
import dev.langchain4j.agent.tool.ToolSpecification;
import dev.langchain4j.data.message.AiMessage;
import dev.langchain4j.data.message.ToolExecutionResultMessage;
import dev.langchain4j.data.message.UserMessage;
import dev.langchain4j.model.chat.ChatModel;
import dev.langchain4j.model.chat.request.ChatRequest;
import dev.langchain4j.model.chat.request.json.JsonObjectSchema;
import dev.langchain4j.model.chat.response.ChatResponse;
import dev.langchain4j.model.openai.OpenAiChatModel;
import dev.langchain4j.model.output.FinishReason;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.testing.TextModels;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the server answers. Python's test_serve.py asks it with the package openai. */
class ProtocolTest {
  private static final String CHAT = "/chat/completions";
  private static final String HI = "'messages': [{'role': 'user', 'content': 'Hi'}]";

  @TempDir static Path folder;
  private static TextRuntime counting;
  private static LocalServer server;

  @BeforeAll
  static void start() throws IOException {
    counting =
        TextRuntime.load(TextModels.counting(folder), TextModels.IN_JAVA.withContextLength(400));
    server = new LocalServer(counting, 8, 8);
  }

  @AfterAll
  static void stop() {
    server.close();
    counting.close();
  }

  @Test
  void langChain4jChatsAndCallsTools() {
    ChatModel model =
        OpenAiChatModel.builder().baseUrl(server.url).apiKey("none").modelName("tiny").build();
    assertThat(model.chat("Hi")).isEqualTo(GREETING);

    UserMessage question = UserMessage.from("Rain?");
    ToolSpecification weather =
        ToolSpecification.builder()
            .name("weather")
            .parameters(JsonObjectSchema.builder().addStringProperty("city").build())
            .build();
    ChatResponse first =
        model.chat(ChatRequest.builder().messages(question).toolSpecifications(weather).build());
    assertThat(first.finishReason()).isEqualTo(FinishReason.TOOL_EXECUTION);
    AiMessage calls = first.aiMessage();
    ToolExecutionRequest call = calls.toolExecutionRequests().get(0);
    assertThat(call.name() + call.arguments()).isEqualTo("weather{\"city\":\"Oslo\"}");

    ChatResponse second =
        model.chat(
            ChatRequest.builder()
                .messages(question, calls, ToolExecutionResultMessage.from(call, "wet"))
                .toolSpecifications(weather)
                .build());
    assertThat(second.aiMessage().text()).isEqualTo(GREETING);
    assertThat(second.tokenUsage().outputTokenCount()).isEqualTo(6);
  }

  @Test
  void aStreamHasTheRoleFirstAndUsageLast() {
    String body = "{%s, 'stream': true, 'stream_options': {'include_usage': true}, 'stop': 'rld'}";
    List<String> events =
        server
            .post(CHAT, body.formatted(HI))
            .join()
            .body()
            .lines()
            .filter(e -> !e.isEmpty())
            .toList();
    assertThat(events).allMatch(event -> event.startsWith("data: ")).endsWith("data: [DONE]");
    List<JsonNode> chunks =
        events.stream()
            .limit(events.size() - 1)
            .map(e -> LocalServer.json(e.substring(6)))
            .toList();
    assertThat(chunks.stream().map(chunk -> chunk.at("/choices/0/delta").toString()))
        .containsExactly(
            "{\"role\":\"assistant\",\"content\":\"\"}",
            "{\"content\":\"Hello\"}",
            "{\"content\":\" wo\"}",
            "{}",
            "");
    assertThat(chunks.get(3).at("/choices/0/finish_reason").asText()).isEqualTo("stop");
    assertThat(chunks.get(4).at("/usage/total_tokens").asInt()).isEqualTo(5 + 3);
  }

  @Test
  void anAnswerInACrowdOfEightIsThatOfTheSameRequestAlone(@TempDir Path other)
      throws IOException, InterruptedException {
    List<String> requests =
        IntStream.range(0, 8)
            .mapToObj(
                i ->
                    """
                    {'messages': [{'role': 'user', 'content': 'Hello %s'}], 'max_tokens': %s,
                     'temperature': %s, 'seed': %s, 'frequency_penalty': 0.5,
                     'logprobs': true, 'top_logprobs': 3}"""
                        .formatted(String.valueOf(i).repeat(2 * i), 30 + i, i % 3, i))
            .toList();
    try (TextRuntime random =
        TextRuntime.load(TextModels.random(other), TextModels.IN_JAVA.withChunk(16))) {
      List<JsonNode> alone = new ArrayList<>();
      for (String request : requests) {
        try (LocalServer fresh = new LocalServer(random, 1, 0)) {
          alone.add(choices(fresh.post(CHAT, request)));
        }
      }
      assertThat(alone).doesNotHaveDuplicates().doesNotContainNull();
      try (LocalServer shared = new LocalServer(random, 8, 0)) {
        // The second crowd finds the caches of the first.
        for (int round = 0; round < 2; round++) {
          var crowd = requests.stream().map(request -> shared.post(CHAT, request)).toList();
          int most = 0;
          while (!crowd.stream().allMatch(CompletableFuture::isDone)) {
            most = Math.max(most, shared.health().get("running").asInt());
            Thread.sleep(10);
          }
          assertThat(most).isGreaterThan(4);
          assertThat(crowd.stream().map(ProtocolTest::choices)).isEqualTo(alone);
        }
      }
    }
  }

  private static JsonNode choices(CompletableFuture<HttpResponse<String>> response) {
    return LocalServer.json(response.join().body()).get("choices");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          {                                             | JSON is invalid
          []                                            | one object
          {}                                            | 'messages' must be
          {'messages': ['Hi']}                          | a list of objects
          {'messages': [{'role': 'x', 'content': ''}]}  | 'messages[0].role' must be
          {'messages': [{'role': 'user'}]}              | 'messages[0].content' must be
          {'messages': [{'role': 'user', 'content': [{'type': 'image_url'}]}]} | only text
          {HI, 'n': 2}                                  | one choice
          {HI, 'temperature': -1}                       | 'temperature' must be
          {HI, 'top_p': '1'}                            | 'top_p' must be
          {HI, 'seed': 1.5}                             | 'seed' must be
          {HI, 'stop': [1]}                             | 'stop' must be
          {HI, 'stop': '\\ud83d'}                       | whole characters
          {HI, 'max_tokens': 0}                         | 'max_tokens' must be
          {HI, 'max_completion_tokens': 396}            | ask for at most 395
          {HI, 'top_logprobs': 2}                       | 'logprobs' must be true
          {HI, 'logit_bias': {'1': 1}}                  | does not bias
          {HI, 'response_format': {'type': 'json_object'}} | ask for it in the prompt
          {HI, 'tool_choice': 'required'}               | cannot force a call
          {HI, 'tools': [{'function': {}}]}             | 'tools[0].function.name' must be
          {HI, 'tools': [{'function': {'name': 'f', 'strict': true}}]} | schema
          {'prompt': ''}                                | the prompt is empty
          {'prompt': ['a', 'b']}                        | send a request for each
          {'prompt': [300]}                             | tiny: the prompt has the token 300
          {'prompt': 'LONG'}                            | maximum context length is 400 tokens
          {'prompt': 'a', 'echo': true, 'logprobs': 1}  | no log probabilities of a prompt
          {'prompt': 'a', 'suffix': 'z'}                | does not fill in
          """)
  void whatItCannotDoIsA400ThatSaysSo(String body, String message) {
    String json = body.replace("HI", HI).replace("LONG", "a".repeat(400));
    HttpResponse<String> response =
        server.post(body.contains("prompt") ? "/completions" : CHAT, json).join();
    assertThat(LocalServer.json(response.body()).at("/error/message").asText()).contains(message);
    assertThat(response.statusCode()).isEqualTo(400);
  }

  @Test
  void aTemplateGetsItsSwitchesAndItsFaultsNameNoPath(@TempDir Path other) throws IOException {
    Path model = TextModels.counting(other);
    Files.writeString(model.resolve("chat_template.jinja"), "{{ last or raise_exception('no') }}");
    try (TextRuntime runtime = TextRuntime.load(model, TextModels.IN_JAVA);
        LocalServer odd = new LocalServer(runtime, 1, 0)) {
      String switched = "{%s, 'max_tokens': 2, 'chat_template_kwargs': {'last': 'x'}}";
      assertThat(odd.post(CHAT, switched.formatted(HI)).join().body()).contains("\"yz\"");
      assertThat(odd.post(CHAT, "{" + HI + "}").join().body())
          .contains("refuses this conversation")
          .doesNotContain(other.toString());
      assertThat(odd.post(CHAT, "{" + HI + ", 'tools': [{'function': {'name': 'f'}}]}").join())
          .matches(response -> response.statusCode() == 400 && response.body().contains("Qwen3"));
    }
  }
}
