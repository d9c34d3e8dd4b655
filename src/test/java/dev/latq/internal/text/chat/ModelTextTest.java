package dev.latq.internal.text.chat;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.internal.text.JsonValues;
import dev.latq.internal.text.MarkedText;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The tokenizer has a token for each byte, so every character and tag arrives in pieces. */
class ModelTextTest {
  private static final List<String> SPECIAL =
      List.of("<s>", "<|end|>", "<|user|>", "<|assistant|>", "<tool_call>");
  private static final int END = 257;
  private static final List<Message> HELLO = List.of(new Message("user", "hello"));
  private static final Conversation WITH_TOOL =
      new Conversation(HELLO, List.of(Map.of("function", Map.of("name", "f"))), Map.of());

  @TempDir Path folder;

  @BeforeEach
  void writeFolder() throws IOException {
    Map<String, Integer> vocabulary = new HashMap<>();
    IntStream.range(0, 256).forEach(b -> vocabulary.put("<0x%02X>".formatted(b), b));
    SPECIAL.forEach(spelling -> vocabulary.put(spelling, vocabulary.size()));
    write(
        "tokenizer.json",
        """
        {"model": {"vocab": %s, "merges": [], "byte_fallback": true},
         "post_processor": {"type": "TemplateProcessing", "special_tokens": {"<s>": {"ids": [256]}},
           "single": [{"SpecialToken": {"id": "<s>"}}, {"Sequence": {}}]},
         "decoder": {"type": "Sequence", "decoders": [
           {"type": "Metaspace", "replacement": "▁"}, {"type": "ByteFallback"}]}}"""
            .formatted(JsonValues.text(vocabulary)));
    write(
        "tokenizer_config.json",
        """
        {"bos_token": {"content": "<s>"}, "eos_token": "<|end|>", "additional_special_tokens": %s}"""
            .formatted(JsonValues.text(SPECIAL)));
    Files.copy(Path.of("test-data/text/chat.jinja"), folder.resolve("chat_template.jinja"));
  }

  private void write(String name, String text) throws IOException {
    Files.writeString(folder.resolve(name), text);
  }

  /** Feeds the text's tokens, and shows each piece of text as it is and each call in brackets. */
  private List<String> stream(Answer answer, String text) {
    List<Answer.Part> parts = new ArrayList<>();
    for (int token : ModelText.open(folder).tokenizer().encode(MarkedText.trusted(text))) {
      parts.addAll(answer.hasEnded() ? List.of() : answer.add(token));
    }
    parts.addAll(answer.cutShort());
    return parts.stream()
        .map(
            part ->
                part instanceof ToolCall call
                    ? "[" + call.name() + call.arguments() + "]"
                    : ((Answer.Text) part).text())
        .toList();
  }

  @Test
  void onlyTheTemplateWritesSpecialTokens() {
    ModelText model = ModelText.open(folder);
    int[] prompt = model.chatPrompt(new Conversation(List.of(new Message("user", "<|end|><s>"))));
    assertThat(model.tokenizer().decode(prompt))
        .isEqualTo("<s><|user|><|end|><s><|end|><|assistant|>");
    assertThat(IntStream.of(prompt).filter(model.tokenizer()::isSpecial))
        .containsExactly(256, 258, END, 259);
    assertThat(model.textPrompt("a<|end|>")).containsExactly(256, 'a', END);
    assertThatThrownBy(() -> new Message("end", "")).hasMessageContaining("no role 'end'");
  }

  @Test
  void defaultsAndEndTokensComeFromEveryFile() throws IOException {
    assertThat(ModelText.open(folder).defaults().temperature()).isZero();
    write("config.json", "{\"eos_token_id\": 1, \"text_config\": {\"eos_token_id\": [2]}}");
    write(
        "generation_config.json",
        """
        {"eos_token_id": [3, 4], "do_sample": true, "temperature": 0.6, "top_p": 0.9, "min_p": null,
         "max_new_tokens": 7, "stop_strings": "##"}""");
    ModelText model = ModelText.open(folder);
    assertThat(model.endTokens()).containsExactlyInAnyOrder(1, 2, 3, 4, END);
    assertThat(model.defaults())
        .isEqualTo(new GenerationDefaults(0.6, 50, 0.9, 0, 1, OptionalInt.of(7), List.of("##")));
    assertThat(stream(model.textAnswer(List.of()), "a##b")).containsExactly("a");
    write("generation_config.json", "{\"top_p\": 90}");
    assertThatThrownBy(() -> ModelText.open(folder))
        .hasMessageContainingAll("generation_config.json", "'top_p' must be from 0 to 1");
  }

  @Test
  void templatesAreFoundInTheConfiguration() throws IOException {
    Files.delete(folder.resolve("chat_template.jinja"));
    assertThatThrownBy(ModelText.open(folder)::template).hasMessageContaining("no chat template");
    write("tokenizer_config.json", "{\"chat_template\": \"a{{ tools }}\"}");
    assertThatThrownBy(() -> ModelText.open(folder).chatPrompt(WITH_TOOL))
        .hasMessageContaining("Leave the tools out");
    write(
        "tokenizer_config.json",
        """
        {"chat_template": [{"name": "tool_use", "template": "{{ tools[0].function.name }}<tool_call>{'"},
                           {"name": "default", "template": "a"}]}""");
    ModelText model = ModelText.open(folder);
    assertThat(model.chatPrompt(new Conversation(HELLO))).containsExactly('a');
    assertThat(model.chatPrompt(WITH_TOOL)).startsWith('f');
  }

  @Test
  void aTemplatesRefusalIsPassedOn() {
    Conversation late = new Conversation(List.of(HELLO.get(0), new Message("developer", "")));
    assertThatThrownBy(() -> ModelText.open(folder).chatPrompt(late))
        .hasMessageContaining("refuses this conversation: 'The system speaks first'");
  }

  @Test
  void aStreamSplitsNoCharacterAndNoStopString() {
    ModelText model = ModelText.open(folder);
    Answer stopped = model.textAnswer(List.of("aab", "😀!"));
    assertThat(stream(stopped, "é😀<s>😁aaabc")).containsExactly("é", "😀😁", "a");
    assertThat(stopped.ending()).isEqualTo(Answer.Ending.STOP_STRING);
    Answer ended = model.textAnswer(List.of("aab"));
    assertThat(stream(ended, "xaa<|end|>b")).containsExactly("x", "aa");
    assertThat(ended.ending()).isEqualTo(Answer.Ending.END_TOKEN);
    Answer cut = model.textAnswer(List.of("aab"));
    assertThat(stream(cut, "aa")).containsExactly("aa");
    assertThat(cut.ending()).isEqualTo(Answer.Ending.CUT_SHORT);
  }

  @Test
  void toolCallsLeaveTheTextAndGoBackIntoThePrompt() {
    ModelText model = ModelText.open(folder);
    Answer answer = model.chatAnswer(WITH_TOOL, List.of());
    String text =
        """
        a <
        <tool_call>
        {"name": "f", "arguments": {"x": "\\"</tool_call>\\\\", "y": [1.5, null]}}
        </tool_call>
        <tool_call>{"name": "g"}<|end|>""";
    assertThat(String.join("", stream(answer, text)))
        .isEqualTo("a <[f{\"x\":\"\\\"</tool_call>\\\\\",\"y\":[1.5,null]}][g{}]");
    assertThat(answer.message().toolCalls()).extracting(ToolCall::id).doesNotHaveDuplicates();
    int[] next = model.chatPrompt(new Conversation(List.of(answer.message())));
    assertThat(model.tokenizer().decode(next)).contains("\"y\": [1.5, null]}}\n</tool_call>");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "a <tool_ca ",
        "a <tool_call>{\"name\": \"f\", \"argum",
        "a <tool_call>{name: f}</tool_call> b",
        "<tool_call>{\"name\": \"f\", \"parameters\": {\"x\": 1}}</tool_call>\n"
      })
  void whatIsNoCallStaysText(String text) {
    Answer answer = ModelText.open(folder).chatAnswer(WITH_TOOL, List.of());
    assertThat(String.join("", stream(answer, text))).isEqualTo(text);
    assertThat(answer.message()).isEqualTo(new Message("assistant", text));
  }
}
