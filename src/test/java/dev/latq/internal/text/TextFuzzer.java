package dev.latq.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.LatqException;
import dev.latq.internal.text.template.Template;
import dev.latq.internal.text.tokenizer.Tokenizer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.util.HashMap;
import java.util.Map;

/** A target of gradle-free-scripts/fuzz: any tokenizer or template works, or is refused. */
public final class TextFuzzer {
  private static final String TEXT = "ab  ab<s> bb é e\u0301\u0323 1😀's\r\n\ud800<s>";
  private static final String VARIABLES =
      """
      {"bos_token": "<s>", "add_generation_prompt": true, "n": [1, 2.5, null, 99999999999999999999],
       "tools": [{"function": {"name": "f"}}],
       "messages": [{"role": "user", "content": " é😀\\n"},
                    {"role": "assistant", "tool_calls": [{"function": {"arguments": {"a": 1}}}]}]}
      """;

  private static String fuzzedParser;
  private static Path scratch;

  private TextFuzzer() {}

  public static void fuzzerInitialize(String[] arguments) throws IOException {
    fuzzedParser = arguments[0];
    scratch = Files.createTempDirectory("latq-fuzz");
  }

  public static void fuzzerTestOneInput(byte[] input) throws IOException {
    accepts(fuzzedParser, input, scratch);
  }

  public static void fuzzerTearDown() throws IOException {
    Files.deleteIfExists(scratch.resolve("tokenizer.json"));
    Files.delete(scratch);
  }

  static boolean accepts(String parser, byte[] input, Path folder) throws IOException {
    try {
      if (parser.equals("template")) {
        Map<String, Object> variables = new HashMap<>();
        JsonValues.parseObject(VARIABLES)
            .orElseThrow()
            .forEach((name, value) -> variables.put((String) name, value));
        new Template(folder, new String(input, UTF_8))
            .render(variables, LocalDateTime.of(2026, 1, 1, 0, 0));
      } else {
        Files.write(folder.resolve("tokenizer.json"), input);
        Tokenizer tokenizer = Tokenizer.open(folder);
        tokenizer.decode(tokenizer.encodeWhole(MarkedText.trusted(TEXT)));
        tokenizer.decode(tokenizer.encode(MarkedText.marked(TEXT)));
      }
      return true;
    } catch (LatqException refusal) {
      return false;
    }
  }
}
