package dev.latq.cli;

import dev.latq.cli.options.QuantizedFolder;
import dev.latq.cli.terminal.Console;
import dev.latq.cli.terminal.Logging;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.hub.Hub;
import dev.latq.internal.batch.hub.HubName;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.PendingEngine;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** The flags that every command takes, before or after its name, and what they set up. */
final class CommonOptions {
  @Spec(Spec.Target.MIXEE)
  private @Nullable CommandSpec command;

  @Option(
      names = "--device",
      paramLabel = "DEVICE",
      order = 100,
      description =
          "auto (the default), cpu (plain Java), opencl, or opencl:N as 'latq devices' lists"
              + " them. All give the same bits.")
  private @Nullable String device;

  @Option(names = "--force", order = 101, description = "Replace an output that exists.")
  private boolean force;

  @Option(
      names = {"-v", "--verbose"},
      order = 102,
      description = "Log more.")
  private boolean verbose;

  @Option(names = "--quiet", order = 103, description = "Log only warnings, and show no progress.")
  private boolean quiet;

  private Console console = new Console(System.err);

  /** Takes over the flags given before the command's name, checks them and starts the log. */
  void start(CommonOptions before, Console console) {
    this.console = console;
    device = device != null ? device : before.device;
    force |= before.force;
    verbose |= before.verbose;
    quiet |= before.quiet;
    Logging.configure(console, verbose, quiet);
    try {
      MatrixEngine.checkSpelling(device());
    } catch (IllegalArgumentException e) {
      throw wrongUsage(e);
    }
  }

  String device() {
    return device != null ? device : "auto";
  }

  boolean force() {
    return force;
  }

  boolean quiet() {
    return quiet;
  }

  /** Begins to open the device, beside whatever the command does next. */
  PendingEngine openEngine() {
    return new PendingEngine(device());
  }

  /** The path itself; for hf:ORG/NAME, the model's folder, which is fetched if need be. */
  Path input(Path path) {
    Optional<HubName> name = HubName.of(path);
    if (name.isEmpty()) {
      return path;
    }
    try (ProgressDisplay progress = progress("download")) {
      return new Hub(name.get(), System.getenv()).folder(progress);
    }
  }

  /** As {@link #input}, for a language model that is to be run. */
  Path quantizedFolder(Path path) {
    return QuantizedFolder.require(path, input(path));
  }

  ProgressDisplay progress(String task) {
    return new ProgressDisplay(task, console, quiet);
  }

  /** Where results go. */
  PrintWriter out() {
    return Objects.requireNonNull(command).commandLine().getOut();
  }

  /** Thrown from a command, this ends it with status 2. */
  ParameterException wrongUsage(String message) {
    return new ParameterException(Objects.requireNonNull(command).commandLine(), message);
  }

  ParameterException wrongUsage(IllegalArgumentException cause) {
    return wrongUsage(String.valueOf(cause.getMessage()));
  }
}
