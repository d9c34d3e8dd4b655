package dev.latq.cli.options;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.internal.batch.hub.HubName;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.folder.ModelConfig;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** The FOLDER of the commands that run a language model. */
public final class QuantizedFolder {
  public static final String DESCRIPTION = "A language model that latq has quantized.";

  private QuantizedFolder() {}

  /**
   * Returns the local folder, or says how to quantize it.
   *
   * @param given as the user has spelled it, which may be hf:ORG/NAME
   */
  public static Path require(Path given, Path local) {
    if (hasNotice(local.resolve(ModelConfig.FILE_NAME))) {
      return local;
    }
    try (Model model = Model.open(local)) {
      if (model.shards().stream().noneMatch(shard -> LatqFile.isLatq(shard.file()))) {
        throw Problems.of(
            given,
            "this model is not quantized",
            "Run 'latq quantize %s %s-latq', and name that folder here."
                .formatted(given, name(given)));
      }
    }
    return local;
  }

  /** Much quicker than reading the headers, which loading does anyway. */
  private static boolean hasNotice(Path config) {
    if (!Files.isRegularFile(config)) {
      return false;
    }
    try (InputStream in = Files.newInputStream(config)) {
      return new String(in.readNBytes(1 << 16), ISO_8859_1).contains(ModelConfig.NOTICE_START);
    } catch (IOException e) {
      return false;
    }
  }

  /** The last part of its name, which tells nothing of where it lies. */
  public static String name(Path given) {
    Path path = HubName.of(given).map(hub -> Path.of(hub.repository())).orElse(given);
    Path last = path.toAbsolutePath().normalize().getFileName();
    return last == null ? "model" : last.toString();
  }
}
