package dev.latq.cli.options;

import dev.latq.internal.batch.tokens.TokenIds;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.text.chat.Answer;
import dev.latq.internal.text.chat.ModelText;
import dev.latq.model.LanguageModel;
import dev.latq.model.Sampling;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;

/** The prompt of latq generate, as text or as ids, and what follows it in the same form. */
public sealed interface Continuation {
  int promptLength();

  /** Refuses tokens that the model lacks. */
  int[] prompt(LanguageModel model);

  /** Takes a token that was drawn, and gives what to print for it. */
  String add(int token);

  /** What is left to print at the end. */
  default String finish() {
    return "";
  }

  default Sampling sampling() {
    return Sampling.GREEDY;
  }

  default OptionalInt maxTokens() {
    return OptionalInt.empty();
  }

  /** Once the tokens have ended it: "end" at an end token, or "stop" at a stop string. */
  default Optional<String> ending() {
    return Optional.empty();
  }

  default Optional<String> text() {
    return Optional.empty();
  }

  /** It needs no tokenizer, and knows no end token. */
  final class OfIds implements Continuation {
    private final TokenIds ids;
    private String separator = "";

    public OfIds(TokenIds ids) {
      this.ids = ids;
    }

    @Override
    public int promptLength() {
      return ids.length();
    }

    @Override
    public int[] prompt(LanguageModel model) {
      return ids.within(model.vocabularySize());
    }

    @Override
    public String add(int token) {
      String text = separator + token;
      separator = " ";
      return text;
    }
  }

  /** It takes the folder's defaults and end tokens. */
  final class OfText implements Continuation {
    private final Path folder;
    private final ModelText model;
    private final int[] prompt;
    private final Answer answer;

    public OfText(Path folder, String text, List<String> stops) {
      this.folder = folder;
      model = ModelText.open(folder);
      prompt = TextRuntime.notEmpty(model.textPrompt(text));
      answer = model.textAnswer(stops);
    }

    @Override
    public int promptLength() {
      return prompt.length;
    }

    @Override
    public int[] prompt(LanguageModel loaded) {
      return TextRuntime.known(folder, prompt, loaded);
    }

    @Override
    public String add(int token) {
      return Answer.text(answer.add(token));
    }

    @Override
    public String finish() {
      return Answer.text(answer.cutShort());
    }

    @Override
    public Sampling sampling() {
      return TextRuntime.defaultSampling(folder, model);
    }

    @Override
    public OptionalInt maxTokens() {
      return model.defaults().maxNewTokens();
    }

    @Override
    public Optional<String> ending() {
      return switch (answer.hasEnded() ? answer.ending() : Answer.Ending.CUT_SHORT) {
        case END_TOKEN -> Optional.of("end");
        case STOP_STRING -> Optional.of("stop");
        case CUT_SHORT -> Optional.empty();
      };
    }

    @Override
    public Optional<String> text() {
      return Optional.of(answer.message().content());
    }
  }
}
