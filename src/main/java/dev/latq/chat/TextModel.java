package dev.latq.chat;

import dev.latq.LatqException;
import dev.latq.internal.generation.Task;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.model.ContextFullException;
import dev.latq.model.ModelOptions;
import dev.latq.model.Sampling;
import dev.latq.model.Sequence;
import java.nio.file.Path;
import java.util.List;

/**
 * A quantized language model with its tokenizer and chat template. Threads may share it, each with
 * chats and replies of its own.
 *
 * <pre>{@code
 * try (TextModel model = TextModel.load(Path.of("smol"));
 *     Chat chat = model.newChat()) {
 *   chat.ask("What is the capital of France?").forEach(System.out::print);
 * }
 * }</pre>
 */
public final class TextModel implements AutoCloseable {
  private final TextRuntime runtime;

  private TextModel(TextRuntime runtime) {
    this.runtime = runtime;
  }

  /** Loads a folder that latq has quantized, with {@link ModelOptions#defaults}. */
  public static TextModel load(Path folder) {
    return load(folder, ModelOptions.defaults());
  }

  /**
   * Loads a folder that latq has quantized.
   *
   * @throws LatqException if the model or its tokenizer cannot be read or run
   */
  public static TextModel load(Path folder, ModelOptions options) {
    return new TextModel(TextRuntime.load(folder, options));
  }

  /**
   * A chat without messages. The template may add a system message of its own.
   *
   * @throws LatqException if the folder has no chat template
   */
  public Chat newChat() {
    return newChat(List.of());
  }

  /** A chat that begins with a system message, or goes on from earlier {@link Chat#messages}. */
  public Chat newChat(List<Chat.Message> messages) {
    return new Chat(runtime, messages);
  }

  /** Continues a text, with {@link ReplyOptions#defaults}. */
  public Reply generate(String prompt) {
    return generate(prompt, ReplyOptions.defaults());
  }

  /**
   * Continues a text. There is no template, so the text may spell special tokens.
   *
   * @throws ContextFullException if the text is longer than the context
   */
  public Reply generate(String prompt, ReplyOptions options) {
    int[] tokens = runtime.checked(tokenize(prompt));
    Task task = options.task(runtime, tokens, runtime.text().textAnswer(options.stops()));
    Sequence sequence = runtime.model().newSequence();
    return new Reply(runtime.model(), sequence, task, 0, text -> sequence.close());
  }

  /** The tokens of a text, with those that the tokenizer adds, such as a first-token marker. */
  public int[] tokenize(String text) {
    return runtime.text().textPrompt(text);
  }

  /** The sampling that the folder's generation_config.json asks for, with the seed 0. */
  public Sampling sampling() {
    return runtime.sampling();
  }

  /** The most tokens of a prompt and its reply together. */
  public int contextLength() {
    return runtime.model().contextLength();
  }

  /** Frees the devices, with the caches of all chats and replies. */
  @Override
  public void close() {
    runtime.close();
  }
}
