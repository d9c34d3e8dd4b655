package dev.latq.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DamagedTextTest {
  @ParameterizedTest
  @CsvSource({"tokenizer,bytes.json", "tokenizer,pieces.json", "template,chat.jinja"})
  void aChangedByteGivesAResultOrARefusal(String parser, String name, @TempDir Path folder)
      throws IOException {
    byte[] sound = Files.readAllBytes(Path.of("test-data/text", name));
    assertThat(TextFuzzer.accepts(parser, sound, folder)).isTrue();
    Random random = new Random(1);
    int accepted = 0;
    for (int i = 0; i < 500; i++) {
      byte[] damaged = sound.clone();
      damaged[random.nextInt(sound.length)] = sound[random.nextInt(sound.length)];
      accepted += TextFuzzer.accepts(parser, damaged, folder) ? 1 : 0;
    }
    assertThat(accepted).isBetween(25, 475);
  }
}
