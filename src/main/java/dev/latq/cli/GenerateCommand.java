package dev.latq.cli;

import dev.latq.cli.options.Continuation;
import dev.latq.cli.options.JsonOption;
import dev.latq.cli.options.QuantizedFolder;
import dev.latq.cli.options.RuntimeOptions;
import dev.latq.cli.options.SamplingOptions;
import dev.latq.cli.terminal.ModelOutput;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.cli.terminal.Shutdown;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.tokens.LogitsFile;
import dev.latq.internal.batch.tokens.TokenIds;
import dev.latq.internal.format.Problems;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.model.LanguageModel;
import dev.latq.model.ModelOptions;
import dev.latq.model.Sampling;
import dev.latq.model.Sequence;
import java.io.PrintWriter;
import java.io.Writer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "generate", description = "Continue a prompt with a quantized language model.")
final class GenerateCommand implements Runnable {
  private static final Logger LOG = LoggerFactory.getLogger(GenerateCommand.class);

  private static final int DEFAULT_TOKENS = 128;

  @Parameters(index = "0", paramLabel = "FOLDER", description = QuantizedFolder.DESCRIPTION)
  private Path folder = Path.of("");

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "PROMPT",
      description = "The text to continue. It gets no chat template.")
  private @Nullable String prompt;

  @Option(
      names = "--ids",
      paramLabel = "IDS.npy",
      order = 0,
      description = "In place of PROMPT: token ids. The new ids are printed.")
  private @Nullable Path ids;

  @Option(
      names = "--tokens",
      paramLabel = "N",
      order = 1,
      description = "The most tokens to draw; by default the model's max_new_tokens, or 128.")
  private @Nullable Integer tokens;

  @Option(
      names = "--stop",
      paramLabel = "TEXT",
      order = 3,
      description = "End before this text. Repeats.")
  private List<String> stops = new ArrayList<>();

  @Option(
      names = "--logits",
      paramLabel = "OUT.npy",
      order = 2,
      description = "Write the logits after each token of the prompt, as float32.")
  private @Nullable Path logits;

  @Mixin private SamplingOptions samplingOptions = new SamplingOptions();
  @Mixin private RuntimeOptions runtimeOptions = new RuntimeOptions();
  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  /** docs/command-line.md lists the keys, which are stable. */
  record Result(
      @Nullable String text,
      List<Integer> ids,
      String stop,
      long seed,
      int promptTokens,
      double promptTokensPerSecond,
      @Nullable Double tokensPerSecond,
      String device,
      long weightBytes,
      long cacheBytes) {}

  @Override
  public void run() {
    ModelOptions options = checkedOptions();
    TokenIds givenIds = ids == null ? null : TokenIds.read(ids);
    Path local = common.quantizedFolder(folder);
    Continuation wanted =
        givenIds != null
            ? new Continuation.OfIds(givenIds)
            : new Continuation.OfText(local, Objects.requireNonNull(prompt), stops);
    int most = tokens != null ? tokens : wanted.maxTokens().orElse(DEFAULT_TOKENS);
    Sampling sampling = samplingOptions.over(wanted.sampling());
    int context = context(local, options, wanted.promptLength(), most);
    LogitsFile file =
        logits == null
            ? null
            : new LogitsFile(logits, common.force(), local, Stream.ofNullable(ids).toList());
    try (LanguageModel model = LanguageModel.load(local, options.withContextLength(context));
        Sequence text = model.newSequence()) {
      long start = System.nanoTime();
      readPrompt(model, text, wanted.prompt(model), file);
      double promptRate = perSecond(wanted.promptLength(), start);

      start = System.nanoTime();
      List<Integer> drawn = draw(text, sampling, most, wanted);
      // The first comes from the prompt's logits, and takes no pass.
      Double rate = drawn.size() < 2 ? null : perSecond(drawn.size() - 1, start);
      report(
          new Result(
              wanted.text().orElse(null),
              drawn,
              wanted.ending().orElse(drawn.size() < most && text.isFull() ? "context" : "length"),
              sampling.seed(),
              wanted.promptLength(),
              promptRate,
              rate,
              model.device(),
              model.weightBytes(),
              text.cacheBytes()),
          sampling,
          most);
    }
  }

  private ModelOptions checkedOptions() {
    if ((prompt == null) == (ids == null)) {
      throw common.wrongUsage("give either a PROMPT or --ids");
    } else if (tokens != null && tokens < 0) {
      throw common.wrongUsage("--tokens must be 0 or more, but is " + tokens);
    } else if (stops.contains("") || (ids != null && !stops.isEmpty())) {
      throw common.wrongUsage("--stop needs a text that is not empty, and a PROMPT");
    }
    try {
      var unused = samplingOptions.over(Sampling.GREEDY);
      return runtimeOptions.on(common.device());
    } catch (IllegalArgumentException e) {
      throw common.wrongUsage(e);
    }
  }

  /** By default just what this text needs, so that longrope chooses as transformers would. */
  private int context(Path local, ModelOptions options, int promptLength, int most) {
    int longest = DecoderConfig.longestContext(local);
    int context =
        options.contextLength().orElse((int) Math.min(longest, (long) promptLength + most));
    if (promptLength > context) {
      throw Problems.of(
          ids != null ? ids : folder,
          "the prompt has " + promptLength + " tokens, but the context holds " + context,
          promptLength <= longest ? "Raise --context, or leave it out." : "Shorten the prompt.");
    }
    return context;
  }

  private void readPrompt(
      LanguageModel model, Sequence text, int[] prompt, @Nullable LogitsFile file) {
    try (ProgressDisplay progress = common.progress("prompt")) {
      progress.step("", 0, prompt.length);
      if (file != null) {
        file.write(
            prompt.length,
            model.vocabularySize(),
            rows ->
                text.append(
                    prompt,
                    (position, row) -> {
                      rows.accept(row, position);
                      progress.step("", position + 1, prompt.length);
                    }));
        return;
      }
      text.append(prompt);
      while (text.pending() > 0) {
        model.step(List.of(text));
        progress.step("", prompt.length - text.pending(), prompt.length);
      }
    }
  }

  private List<Integer> draw(Sequence text, Sampling sampling, int most, Continuation wanted) {
    ModelOutput output =
        new ModelOutput(json.wanted() ? new PrintWriter(Writer.nullWriter()) : common.out());
    List<Integer> drawn = new ArrayList<>();
    boolean read = true;
    try {
      while (read && drawn.size() < most && !text.isFull() && wanted.ending().isEmpty()) {
        if (Shutdown.requested()) {
          throw new CancellationException();
        }
        int token = text.draw(sampling);
        drawn.add(token);
        read = output.print(wanted.add(token));
      }
    } finally {
      output.print(wanted.finish());
      output.endLine();
    }
    return drawn;
  }

  private void report(Result result, Sampling sampling, int most) {
    if (json.wanted()) {
      json.print(common.out(), result);
    }
    if (result.stop.equals("context")) {
      LOG.warn(
          "the context of {} tokens is full, after {} of {} new ones",
          result.promptTokens + result.ids.size(),
          result.ids.size(),
          most);
    }
    LOG.info(
        "prompt: {}{}{}",
        speed(result.promptTokens, result.promptTokensPerSecond),
        result.tokensPerSecond == null
            ? ""
            : "; drawn: " + speed(result.ids.size(), result.tokensPerSecond),
        sampling.temperature() == 0 ? "" : "; seed " + result.seed);
  }

  private static String speed(int count, double rate) {
    return Text.format("%s, %.1f a second", Text.count(count, "token"), rate);
  }

  private static double perSecond(int count, long startNanos) {
    return count * 1e9 / Math.max(1, System.nanoTime() - startNanos);
  }
}
