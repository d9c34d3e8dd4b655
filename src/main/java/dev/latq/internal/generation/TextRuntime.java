package dev.latq.internal.generation;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.chat.ModelText;
import dev.latq.model.LanguageModel;
import dev.latq.model.ModelOptions;
import dev.latq.model.Sampling;
import java.nio.file.Path;

/**
 * A folder's model with its text. Threads may share it.
 *
 * @param sampling as generation_config.json has it
 */
public record TextRuntime(Path folder, ModelText text, Sampling sampling, LanguageModel model)
    implements AutoCloseable {

  /** Reads the text's files first, since their faults show at once and the weights take long. */
  public static TextRuntime load(Path folder, ModelOptions options) {
    ModelText text = ModelText.open(folder);
    return new TextRuntime(
        folder, text, defaultSampling(folder, text), LanguageModel.load(folder, options));
  }

  public static Sampling defaultSampling(Path folder, ModelText text) {
    try {
      return SamplingChoices.of(text.defaults());
    } catch (IllegalArgumentException e) {
      throw Problems.of(
          folder.resolve("generation_config.json"), String.valueOf(e.getMessage()), "Correct it.");
    }
  }

  /** The limit of an answer for which the user gives none. */
  public int maxTokens() {
    return text.defaults().maxNewTokens().orElse(Integer.MAX_VALUE);
  }

  /** Refuses a prompt that the model cannot take. */
  public int[] checked(int[] prompt) {
    return known(folder, notEmpty(prompt), model);
  }

  public static int[] notEmpty(int[] prompt) {
    if (prompt.length == 0) {
      throw new LatqException("the prompt is empty, and this model needs a token to start from");
    }
    return prompt;
  }

  public static int[] known(Path folder, int[] prompt, LanguageModel model) {
    for (int token : prompt) {
      if (token < 0 || token >= model.vocabularySize()) {
        throw Problems.of(
            folder,
            "the prompt has the token %s, but the model's are from 0 to %s"
                .formatted(token, model.vocabularySize() - 1),
            "Use the tokenizer that came with the model.");
      }
    }
    return prompt;
  }

  @Override
  public void close() {
    model.close();
  }
}
