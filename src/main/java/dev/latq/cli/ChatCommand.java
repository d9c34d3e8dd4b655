package dev.latq.cli;

import dev.latq.LatqException;
import dev.latq.chat.Chat;
import dev.latq.chat.Reply;
import dev.latq.chat.ReplyOptions;
import dev.latq.chat.TextModel;
import dev.latq.cli.options.QuantizedFolder;
import dev.latq.cli.options.RuntimeOptions;
import dev.latq.cli.options.SamplingOptions;
import dev.latq.cli.terminal.Keyboard;
import dev.latq.cli.terminal.ModelOutput;
import dev.latq.cli.terminal.Signal;
import dev.latq.internal.batch.Text;
import dev.latq.internal.format.Problems;
import dev.latq.model.ModelOptions;
import dev.latq.model.Sampling;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "chat", description = "Chat with a quantized language model.")
final class ChatCommand implements Runnable {
  private static final Logger LOG = LoggerFactory.getLogger(ChatCommand.class);
  private static final String HELP =
      "Ctrl-C stops an answer, Alt-Enter adds a line, /clear starts anew, /exit or Ctrl-D leaves";
  private static final int QUOTED_CHARACTERS = 40;

  @Parameters(index = "0", paramLabel = "FOLDER", description = QuantizedFolder.DESCRIPTION)
  private Path folder = Path.of("");

  @Option(
      names = "--system",
      paramLabel = "TEXT",
      order = 0,
      description = "A system message, in place of the template's own.")
  private @Nullable String system;

  @Option(
      names = "--tokens",
      paramLabel = "N",
      order = 1,
      description = "The most tokens of an answer.")
  private @Nullable Integer tokens;

  @Option(
      names = "--stop",
      paramLabel = "TEXT",
      order = 2,
      description = "End an answer before this text. Repeats.")
  private List<String> stops = new ArrayList<>();

  @Option(
      names = "--history",
      paramLabel = "FILE",
      order = 3,
      description = "Keep the lines that you type in this file, for the arrow keys of later chats.")
  private @Nullable Path history;

  @Mixin private SamplingOptions samplingOptions = new SamplingOptions();
  @Mixin private RuntimeOptions runtimeOptions = new RuntimeOptions();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    ModelOptions options;
    try {
      options = runtimeOptions.on(common.device());
      var unused = replyOptions(Sampling.GREEDY);
    } catch (IllegalArgumentException e) {
      throw common.wrongUsage(e);
    }
    try (TextModel model = TextModel.load(common.quantizedFolder(folder), options);
        Keyboard keyboard = new Keyboard(history)) {
      boolean again = true;
      while (again) {
        try (Chat chat =
            model.newChat(
                system == null ? List.of() : List.of(new Chat.Message("system", system)))) {
          again = converse(model, chat, keyboard);
        }
      }
    }
  }

  private ReplyOptions replyOptions(Sampling defaults) {
    ReplyOptions options =
        ReplyOptions.defaults().withSampling(samplingOptions.over(defaults)).withStops(stops);
    return tokens == null ? options : options.withMaxTokens(tokens);
  }

  /** Whether the user wants a new chat. */
  private boolean converse(TextModel model, Chat chat, Keyboard keyboard) {
    if (keyboard.isTerminal()) {
      LOG.info(HELP);
    }
    while (!common.out().checkError()) {
      Optional<String> line = keyboard.readLine();
      switch (line.orElse("/exit").strip()) {
        case "" -> {}
        case "/help" -> LOG.info(HELP);
        case "/clear" -> {
          return true;
        }
        case "/exit", "/quit" -> {
          return false;
        }
        default -> {
          try {
            answer(model, chat, line.orElseThrow());
          } catch (LatqException e) {
            // A person can try something else; a script must not go on as if it had an answer.
            if (!keyboard.isTerminal()) {
              throw e;
            }
            LOG.warn("{}", e.getMessage());
          }
        }
      }
    }
    return false;
  }

  @SuppressWarnings("try") // The signal serves by being open.
  private void answer(TextModel model, Chat chat, String question) {
    List<Chat.Message> before = chat.messages();
    ModelOutput output = new ModelOutput(common.out());
    Reply reply = chat.ask(question, replyOptions(model.sampling()));
    try (reply;
        Signal interrupt = new Signal("INT", reply::cancel)) {
      if (reply.droppedMessages() > 0) {
        reportDropped(model, before, reply.droppedMessages());
      }
      for (String piece : reply) {
        if (!output.print(piece)) {
          reply.cancel();
        }
      }
    } finally {
      output.endLine();
    }
    LOG.info(summary(model, reply));
  }

  private void reportDropped(TextModel model, List<Chat.Message> before, int count) {
    int first = system == null ? 0 : 1;
    List<String> questions =
        before.subList(first, first + count).stream()
            .filter(message -> message.role().equals("user"))
            .map(message -> Problems.quote(beginning(message.content())))
            .toList();
    LOG.warn(
        "the context of {} tokens is nearly full; dropped the oldest {}, with the answers: {}",
        model.contextLength(),
        Text.count(questions.size(), "question"),
        String.join(", ", questions));
  }

  private static String beginning(String text) {
    return text.codePointCount(0, text.length()) <= QUOTED_CHARACTERS
        ? text
        : text.substring(0, text.offsetByCodePoints(0, QUOTED_CHARACTERS)) + "...";
  }

  private static String summary(TextModel model, Reply reply) {
    return Text.format(
        "%s%s, %.1f tokens/s; prompt %s (%s cached); context %s of %s",
        switch (reply.ending()) {
          case COMPLETE -> "";
          case MAX_TOKENS -> "cut off at the limit of ";
          case CONTEXT_FULL -> "the context is full after ";
          case CANCELLED -> "stopped after ";
        },
        Text.count(reply.tokens(), "token"),
        reply.tokensPerSecond(),
        reply.promptTokens(),
        reply.cachedTokens(),
        reply.promptTokens() + reply.tokens(),
        model.contextLength());
  }
}
