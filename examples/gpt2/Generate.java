package gpt2;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.Engine;
import dev.latq.LatqException;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The command: writes the prompt, and then each piece of text as it comes. */
@Command(name = "generate", description = "Continues a text with a quantized GPT-2.")
public final class Generate implements Callable<Integer> {
  @Parameters(index = "0", paramLabel = "FOLDER", description = "What `latq quantize` wrote.")
  private Path folder = Path.of("");

  @Parameters(index = "1", paramLabel = "PROMPT", description = "The start of the text.")
  private String prompt = "";

  @Option(names = "--tokens", description = "The most tokens to add; ${DEFAULT-VALUE} by default.")
  private int tokens = 50;

  @Option(names = "--temperature", description = "0, the default, is greedy; above it, samples.")
  private float temperature;

  @Option(names = "--top-k", description = "Samples among so many; ${DEFAULT-VALUE} by default.")
  private int topK = 50;

  @Option(names = "--seed", description = "Makes a sampled text repeat.")
  private long seed = System.nanoTime();

  @Option(names = "--device", description = "auto, the default; cpu, opencl or opencl:N.")
  private String device = "auto";

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Shows this help.")
  boolean help;

  private final PrintStream out = new PrintStream(System.out, true, UTF_8);

  public static void main(String[] args) {
    System.exit(new CommandLine(new Generate()).setExpandAtFiles(false).execute(args));
  }

  @Override
  public Integer call() {
    try (Engine engine = Engine.open(device)) {
      Sampler sampler = new Sampler(temperature, topK, new SplittableRandom(seed));
      write(new Gpt2(engine, folder), sampler);
      return 0;
    } catch (LatqException | IllegalArgumentException | IOException e) {
      System.err.println("generate: " + printable(String.valueOf(e.getMessage())));
      return 1;
    }
  }

  private void write(Gpt2 model, Sampler sampler) throws IOException {
    if (tokens < 0) {
      throw new IllegalArgumentException("--tokens must be 0 or more, but is " + tokens);
    }
    Tokenizer tokenizer = new Tokenizer(folder, model.vocabulary());
    Cache cache = model.newCache();
    float[] logits = model.next(cache, tokenizer.encode(prompt));
    out.print(printable(prompt));
    for (int count = 0; count < tokens && !System.out.checkError(); count++) {
      int token = sampler.choose(logits);
      if (token == model.config.endOfText()) {
        break;
      }
      out.print(printable(tokenizer.decode(token)));
      if (cache.length() == model.config.context()) {
        System.err.println("\ngenerate: the text has reached the model's greatest length");
        break;
      }
      logits = model.next(cache, token);
    }
    out.println(printable(tokenizer.flush()));
  }

  /** A model may write anything, and a terminal would obey its control characters. */
  private static String printable(String text) {
    return text.replaceAll("[\\p{Cc}&&[^\\n\\t]]", "?");
  }
}
