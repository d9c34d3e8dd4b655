package dev.latq.cli;

import dev.latq.LatqException;
import dev.latq.cli.terminal.Console;
import dev.latq.cli.terminal.Shutdown;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Version;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CancellationException;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.RunLast;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** Parses the command line, runs a command and turns its failure into a message and a status. */
@Command(
    name = "latq",
    description = "Compresses weight matrices with nested-lattice codes, and multiplies with them.",
    mixinStandardHelpOptions = true,
    versionProvider = Main.VersionLine.class,
    sortOptions = false,
    usageHelpWidth = 100,
    scope = ScopeType.INHERIT)
public final class Main {
  /** The command "name" is the class NameCommand, and has a {@link CommonOptions} mixin. */
  private static final List<Class<?>> COMMANDS =
      List.of(
          QuantizeCommand.class,
          DequantizeCommand.class,
          GenerateCommand.class,
          ChatCommand.class,
          ServeCommand.class,
          MatmulCommand.class,
          InspectCommand.class,
          CompareCommand.class,
          EvaluateCommand.class,
          TokenizeCommand.class,
          PredictCommand.class,
          DevicesCommand.class,
          VerifyCommand.class,
          BenchCommand.class,
          PaperCommand.class,
          CompletionCommand.class);

  @Mixin private CommonOptions common = new CommonOptions();

  private Main() {}

  /** Runs a command and exits with 0 if it is done, 1 if it failed and 2 for wrong usage. */
  public static void main(String[] args) {
    prepare();
    int status = run(args, System.out, System.err);
    Shutdown.exit(status);
  }

  static void prepare() {
    LogbackProvider.select();
    // Else picocli loads the classes of dates and databases, for converters that no flag needs.
    System.setProperty("picocli.converters.excludes", "java.sql.*,java.time.*");
    Shutdown.install();
  }

  /** Runs a command with results to {@code out} and logs to {@code err}, and returns its status. */
  @SuppressWarnings("DefaultCharset") // A terminal expects the platform's encoding.
  public static int run(String[] args, PrintStream out, PrintStream err) {
    Main main = new Main();
    CommandLine line =
        commandLine(main, args.length == 0 ? "" : args[0])
            .setOut(new PrintWriter(out, true))
            .setErr(new PrintWriter(err, true))
            .registerConverter(Path.class, Main::path)
            .setExpandAtFiles(false)
            .setCaseInsensitiveEnumValuesAllowed(true)
            .setParameterExceptionHandler((e, ignored) -> wrongUsage(e))
            .setExecutionStrategy(parsed -> main.execute(parsed, new Console(err)))
            .setExecutionExceptionHandler((e, failed, ignored) -> failure(e, failed));
    int status;
    try {
      status = line.execute(args);
    } catch (OutOfMemoryError e) {
      err.println("latq: Java ran out of memory; give it more with LATQ_JAVA_OPTS=-Xmx8g or so");
      status = ExitCode.SOFTWARE;
    }
    line.getOut().flush();
    line.getErr().flush();
    if (status == ExitCode.OK && out.checkError() && !Console.isPipe(out)) {
      err.println("latq: standard output cannot be written; check the disk behind it");
      return ExitCode.SOFTWARE;
    }
    return status;
  }

  /** The parser with every command. */
  static CommandLine commandLine() {
    return commandLine(new Main(), "");
  }

  /** Reflecting on a command takes time, so only the one that is named is set up. */
  private static CommandLine commandLine(Main main, String first) {
    CommandLine line = new CommandLine(main);
    for (Class<?> command : COMMANDS) {
      if (command.getSimpleName().toLowerCase(Locale.ROOT).equals(first + "command")) {
        return line.addSubcommand(command);
      }
    }
    COMMANDS.forEach(line::addSubcommand);
    return line;
  }

  private int execute(ParseResult parsed, Console console) {
    Integer helped = CommandLine.executeHelpRequest(parsed);
    if (helped != null) {
      return helped;
    }
    CommandLine line = parsed.commandSpec().commandLine();
    if (!parsed.hasSubcommand()) {
      line.usage(line.getErr());
      return ExitCode.USAGE;
    }
    options(parsed.subcommand().commandSpec().commandLine()).start(common, console);
    return new RunLast().execute(parsed);
  }

  private static CommonOptions options(CommandLine command) {
    for (Object mixin : command.getMixins().values()) {
      if (mixin instanceof CommonOptions options) {
        return options;
      }
    }
    throw new IllegalStateException(command.getCommandName() + " lacks the common options");
  }

  private static Path path(String name) {
    try {
      Path path = Path.of(name);
      // Java resolves a relative path against the text of the working directory.
      Path unused = Path.of(path.isAbsolute() ? "" : System.getProperty("user.dir"));
      return path;
    } catch (InvalidPathException e) {
      throw new CommandLine.TypeConversionException(
          Problems.localeFault(e.getInput()).orElse(Problems.quote(name) + " is no file name"));
    }
  }

  private static int wrongUsage(ParameterException e) {
    PrintWriter err = e.getCommandLine().getErr();
    err.println("latq: " + Problems.printable(String.valueOf(e.getMessage())));
    UnmatchedArgumentException.printSuggestions(e, err);
    err.println("See '" + e.getCommandLine().getCommandSpec().qualifiedName() + " --help'.");
    return ExitCode.USAGE;
  }

  private static int failure(Exception e, CommandLine command) {
    PrintWriter err = command.getErr();
    if (e instanceof CancellationException) {
      err.println("latq: interrupted; give the same command again to finish the work");
    } else if (e instanceof LatqException) {
      err.println("latq: " + Problems.printable(String.valueOf(e.getMessage())));
    } else {
      err.println("latq: internal error; please report it with the lines below");
      e.printStackTrace(err);
    }
    return ExitCode.SOFTWARE;
  }

  static final class VersionLine implements IVersionProvider {
    @Override
    public String[] getVersion() {
      return new String[] {"latq " + Version.NUMBER};
    }
  }
}
