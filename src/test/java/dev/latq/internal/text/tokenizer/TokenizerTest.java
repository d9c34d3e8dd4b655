package dev.latq.internal.text.tokenizer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.text.MarkedText;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.text.Normalizer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The Python tests compare with the library `tokenizers`; these cover what it cannot judge. */
class TokenizerTest {
  @TempDir Path folder;

  private Tokenizer open(String name, String old, String changed) throws IOException {
    String json = Files.readString(Path.of("test-data/text", name + ".json"));
    assertThat(json).contains(old);
    Files.writeString(folder.resolve("tokenizer.json"), json.replace(old, changed));
    return Tokenizer.open(folder);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '`',
      textBlock =
          """
          bytes; NFC; Precompiled; the normalizer 'Precompiled'
          bytes; Digits; Whitespace; the pre-tokenizer 'Whitespace'
          bytes; "BPE"; "Unigram"; the tokenizer model 'Unigram'
          bytes; "ignore_merges": true; "dropout": 0.1; 'dropout'
          bytes; "ignore_merges": true; "end_of_word_suffix": "</w>"; 'end_of_word_suffix'
          bytes; "a b"; "a c"; a merge needs 'c'
          bytes; "id": 9; "id": 2000000000; over the limit
          bytes; (?i:'s|'t); (a+)+; the pattern '(a+)+
          bytes; (?i:'s|'t); a{1,3}+; the pattern 'a{1,3}+
          bytes; (?i:'s|'t); [[:alpha:]]; the pattern '[[:alpha:]]
          pieces; TemplateProcessing; BertProcessing; the post-processor 'BertProcessing'
          pieces; ByteFallback; CTC; the decoder 'CTC'
          pieces; "start": 1; "start": 2; 'Strip'
          """)
  void whatIsLackingIsRefusedByName(String name, String old, String changed, String words) {
    assertThatThrownBy(() -> open(name, old, changed))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll("tokenizer.json", words);
  }

  @Test
  void aPatternThatIsNotLinearIsStopped() throws IOException {
    Tokenizer tokenizer = open("bytes", "(?i:'s|'t)", "a*a*a*b");
    assertThatThrownBy(() -> tokenizer.encode(MarkedText.trusted("a".repeat(5000))))
        .hasMessageContaining("too slow");
  }

  /** In quadratic time each of these would take hours. */
  @ParameterizedTest
  @ValueSource(strings = {"ab", " ", "1", "\u0301\u0323", "<s"})
  void aMegabyteWithNoBreakIsEncoded(String unit) throws IOException {
    String text = unit.repeat(1_000_000 / unit.length());
    Tokenizer tokenizer = open("bytes", "\"©\"", "\"Ì\": 10, \"s\"");
    assertThat(tokenizer.encode(MarkedText.marked(text)).length).isIn(500_000, 1_000_000);
  }

  @ParameterizedTest
  @EnumSource(Normalizer.Form.class)
  void longRunsOfAccentsAreNormalizedAsTheJdkDoes(Normalizer.Form form) {
    String text = "xa" + "\u0345\u0301\u0300\u0f73\u0323\u0334".repeat(60) + "한ﬁé\u0323 e\u0301";
    assertThat(UnicodeForm.normalize(MarkedText.trusted(text), form))
        .hasToString(Normalizer.normalize(text, form));
  }

  @Test
  void mergesDoNotAssembleASpecialToken() throws IOException {
    Tokenizer tokenizer = open("pieces", "", "");
    assertThat(tokenizer.encode(MarkedText.trusted("<s>"))).containsExactly(1);
    assertThat(tokenizer.encode(MarkedText.marked("<s>"))).containsExactly(4, 7, 10);
  }

  @Test
  void aStreamHoldsBackHalfACharacter() throws IOException {
    Tokenizer tokenizer = open("pieces", "", "");
    TextDecoder decoder = tokenizer.decoder(false);
    assertThat(IntStream.of(6, 2, 3, 999, 6, 2).mapToObj(decoder::add))
        .containsExactly("a", "", "é", "", " a", "");
    assertThat(decoder.finish()).isEqualTo("\ufffd");
    assertThat(tokenizer.decoder(true).add(6)).isEqualTo(" a");
  }
}
