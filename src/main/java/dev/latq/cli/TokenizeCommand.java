package dev.latq.cli;

import dev.latq.cli.options.JsonOption;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.TextFile;
import dev.latq.internal.text.tokenizer.TextDecoder;
import dev.latq.internal.text.tokenizer.Tokenizer;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(name = "tokenize", description = "List the tokens that a model makes of a text.")
final class TokenizeCommand implements Runnable {
  private static final int MOST_BYTES = 256 << 20;

  @Parameters(
      index = "0",
      paramLabel = "FOLDER",
      description = "A model folder with a tokenizer.json, quantized or not, or hf:ORG/NAME.")
  private Path folder = Path.of("");

  @Parameters(index = "1", paramLabel = "FILE", description = "A text in UTF-8.")
  private Path file = Path.of("");

  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    String text = TextFile.read(file, MOST_BYTES);
    Tokenizer tokenizer = Tokenizer.open(common.input(folder));
    int[] ids = tokenizer.encodeWhole(MarkedText.trusted(text));
    PrintWriter out = common.out();
    if (json.wanted()) {
      json.print(out, Map.of("ids", ids));
      return;
    }
    TextDecoder decoder = tokenizer.decoder(true);
    for (int id : ids) {
      out.print(id + "\t'" + Problems.printable(decoder.add(id)) + "'\n");
    }
  }
}
