package dev.latq.cli;

import dev.latq.cli.options.RuntimeOptions;
import dev.latq.cli.options.SamplingOptions;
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
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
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

  @Parameters(index = "0", paramLabel = "FOLDER", description = "A model that latq has quantized.")
  private Path folder = Path.of("");

  @Option(
      names = "--ids",
      paramLabel = "IDS.npy",
      required = true,
      order = 0,
      description = "The prompt, as token ids. The new ids are printed.")
  private Path ids = Path.of("");

  @Option(
      names = "--tokens",
      paramLabel = "N",
      order = 1,
      description = "The tokens to draw; 128 by default.")
  private int tokens = 128;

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
    Sampling sampling;
    ModelOptions options;
    try {
      sampling = samplingOptions.over(Sampling.GREEDY);
      options = runtimeOptions.on(common.device());
    } catch (IllegalArgumentException e) {
      throw common.wrongUsage(e);
    }
    if (tokens < 0) {
      throw common.wrongUsage("--tokens must be 0 or more, but is " + tokens);
    }
    TokenIds prompt = TokenIds.read(ids);
    Path local = common.input(folder);
    int context = context(local, options, prompt.length());
    LogitsFile file =
        logits == null ? null : new LogitsFile(logits, common.force(), local, List.of(ids));
    try (LanguageModel model = LanguageModel.load(local, options.withContextLength(context));
        Sequence text = model.newSequence()) {
      long start = System.nanoTime();
      readPrompt(model, text, prompt.within(model.vocabularySize()), file);
      double promptRate = perSecond(prompt.length(), start);

      start = System.nanoTime();
      List<Integer> drawn = draw(text, sampling);
      // The first comes from the prompt's logits, and takes no pass.
      Double rate = drawn.size() < 2 ? null : perSecond(drawn.size() - 1, start);
      report(
          new Result(
              drawn,
              drawn.size() < tokens && text.isFull() ? "context" : "length",
              sampling.seed(),
              prompt.length(),
              promptRate,
              rate,
              model.device(),
              model.weightBytes(),
              text.cacheBytes()),
          sampling);
    }
  }

  /** By default just what this text needs, so that longrope chooses as transformers would. */
  private int context(Path local, ModelOptions options, int promptLength) {
    int longest = DecoderConfig.longestContext(local);
    int context =
        options.contextLength().orElse((int) Math.min(longest, (long) promptLength + tokens));
    if (promptLength > context) {
      throw Problems.of(
          ids,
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

  private List<Integer> draw(Sequence text, Sampling sampling) {
    PrintWriter out = common.out();
    List<Integer> drawn = new ArrayList<>();
    // checkError also flushes, so each id shows at once, and a reader that has left ends the work.
    while (!out.checkError() && drawn.size() < tokens && !text.isFull()) {
      if (Shutdown.requested()) {
        throw new CancellationException();
      }
      int token = text.draw(sampling);
      if (!json.wanted()) {
        out.print((drawn.isEmpty() ? "" : " ") + token);
      }
      drawn.add(token);
    }
    return drawn;
  }

  private void report(Result result, Sampling sampling) {
    if (json.wanted()) {
      json.print(common.out(), result);
    } else if (!result.ids.isEmpty()) {
      common.out().println();
    }
    if (result.stop.equals("context")) {
      LOG.warn(
          "the context of {} tokens is full, after {} of {} new ones",
          result.promptTokens + result.ids.size(),
          result.ids.size(),
          tokens);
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
