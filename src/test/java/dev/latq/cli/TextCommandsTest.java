package dev.latq.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.latq.testing.TextModels;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Python's test_chat.py and test_serve.py run chat and serve as processes, with their signals. */
class TextCommandsTest {
  @TempDir static Path folder;

  @BeforeAll
  static void write() throws IOException {
    TextModels.counting(folder);
  }

  private static Ended latq(String line) {
    return Ended.run(folder, "--device cpu " + line);
  }

  @Test
  void generatePrintsTheTextWithItsControlCharactersSpelledOut() {
    assertThat(latq("generate %counting a --tokens 4").out()).isEqualTo("bcde");
    assertThat(latq("generate %counting a --stop def").out()).isEqualTo("bc");
    assertThat(latq("generate %counting ~ --tokens 1").out()).isEqualTo("\\u007f");
    assertThat(latq("generate %counting <|assistant|>").out()).endsWith("\\u001b[2J!");
  }

  @ParameterizedTest
  @CsvSource({
    "<|assistant|>, end, 6",
    "<|assistant|> --stop !, stop, 5",
    "a --tokens 2, length, 2"
  })
  void generateSaysWhyItStopped(String prompt, String stop, int tokens) throws IOException {
    JsonNode result =
        new ObjectMapper().readTree(latq("generate --json %counting " + prompt).out());
    assertThat(result.get("stop").asText()).isEqualTo(stop);
    assertThat(result.get("ids")).hasSize(tokens);
    assertThat(result.get("text").asText())
        .isEqualTo(tokens == 2 ? "bc" : TextModels.GREETING.substring(0, 12 + tokens));
  }

  /** Those of serve name no model, so that a check that fails opens no port. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          generate %floats a                    | 1 | not quantized. Run 'latq quantize
          chat %floats                          | 1 | floats floats-latq', and name that folder here
          serve %floats                         | 1 | not quantized
          generate %counting                    | 2 | either a PROMPT or --ids
          generate %counting abc --context 2    | 1 | Raise --context
          chat %counting --tokens 0             | 2 | at least 1 token
          serve %absent --host 0.0.0.0          | 2 | it needs a key
          serve %absent --allow-origin *        | 2 | is no origin
          serve %absent --parallel 0            | 2 | from 1 to 64
          serve %absent --cache-memory much     | 2 | --cache-memory takes
          """)
  void badInputIsNamed(String line, int status, String message) {
    Ended run = latq(line);
    assertThat(run.err()).contains(message).doesNotContain("\tat ");
    assertThat(run.status()).isEqualTo(status);
  }
}
