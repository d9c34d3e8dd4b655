package dev.latq.cli;

import dev.latq.cli.terminal.Shutdown;
import java.nio.file.Path;

/** Quantizes and generates in one JVM, for the launcher's archive of the classes that they load. */
final class Rehearsal {
  private Rehearsal() {}

  /** Takes the folder test-data, and a file to write. */
  public static void main(String[] args) {
    Main.prepare();
    String sample = Path.of(args[0], "sample.safetensors").toString();
    String model = Path.of(args[0], "tiny-model").toString();
    run("quantize", "--force", sample, args[1]);
    // A driver would first compile and check the model's kernels.
    run("generate", model, "one", "--tokens", "2", "--device", "cpu");
    Shutdown.exit(0);
  }

  private static void run(String... args) {
    int status = Main.run(args, System.out, System.err);
    if (status != 0) {
      Shutdown.exit(status);
    }
  }
}
