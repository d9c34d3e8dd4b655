package dev.latq.cli;

import dev.latq.cli.options.QuantizedFolder;
import dev.latq.cli.options.RuntimeOptions;
import dev.latq.cli.terminal.Signal;
import dev.latq.internal.batch.plan.ByteSize;
import dev.latq.internal.format.Problems;
import dev.latq.internal.generation.Batch;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.server.Server;
import dev.latq.internal.server.http.Access;
import dev.latq.model.ModelOptions;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "serve", description = "Serve a quantized language model with OpenAI's protocol.")
final class ServeCommand implements Runnable {
  private static final Logger LOG = LoggerFactory.getLogger(ServeCommand.class);

  @Parameters(index = "0", paramLabel = "FOLDER", description = QuantizedFolder.DESCRIPTION)
  private Path folder = Path.of("");

  @Option(
      names = "--port",
      paramLabel = "N",
      order = 0,
      description = "8080 by default; 0 for any that is free.")
  private int port = 8080;

  @Option(
      names = "--host",
      paramLabel = "ADDRESS",
      order = 1,
      description = "Where to listen: 127.0.0.1 by default. Any but loopback needs a key.")
  private String host = "127.0.0.1";

  @Option(
      names = "--api-key",
      paramLabel = "KEY",
      order = 2,
      description = "The key that clients must send. LATQ_API_KEY keeps it out of process lists.")
  private @Nullable String key;

  @Option(
      names = "--allow-host",
      paramLabel = "NAME",
      order = 3,
      description = "A name by which clients may call this server, beside localhost. Repeats.")
  private List<String> hosts = new ArrayList<>();

  @Option(
      names = "--allow-origin",
      paramLabel = "ORIGIN",
      order = 4,
      description = "A site whose pages may call it, such as http://localhost:3000. Repeats.")
  private List<String> origins = new ArrayList<>();

  @Option(
      names = "--name",
      paramLabel = "NAME",
      order = 5,
      description = "The model's name for clients; by default that of its folder.")
  private @Nullable String name;

  @Option(
      names = "--parallel",
      paramLabel = "N",
      order = 10,
      description = "The most answers that are drawn together, up to 64; 8 by default.")
  private int parallel = 8;

  @Option(
      names = "--queue",
      paramLabel = "N",
      order = 11,
      description = "The most requests that wait beyond those; 64 by default.")
  private int queue = 64;

  @Option(
      names = "--cache-memory",
      paramLabel = "SIZE",
      order = 12,
      description = "The most that all caches of keys and values hold; 2GB by default.")
  private String cacheMemory = "2GB";

  @Option(
      names = "--client-timeout",
      paramLabel = "SECONDS",
      order = 13,
      description = "How long a client may take to send, or stall in reading; 30 by default.")
  private int timeout = 30;

  @Mixin private RuntimeOptions runtimeOptions = new RuntimeOptions();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  @SuppressWarnings("try") // The signals serve by being open.
  public void run() {
    Server.Settings settings;
    ModelOptions options;
    try {
      settings = settings();
      options = runtimeOptions.on(common.device());
    } catch (IllegalArgumentException e) {
      throw common.wrongUsage(e);
    }
    Semaphore stop = new Semaphore(0);
    // The signals come last and so close first: a second one ends the process at once.
    try (TextRuntime runtime = TextRuntime.load(common.quantizedFolder(folder), options);
        Server server = new Server(runtime, settings);
        Signal interrupt = new Signal("INT", stop::release);
        Signal terminate = new Signal("TERM", stop::release)) {
      LOG.info(
          "serving {} with a context of {} tokens{}",
          settings.name(),
          server.context(),
          server.context() < runtime.model().contextLength()
              ? ", which is what --cache-memory holds"
              : "");
      common.out().println(server.url());
      stop.acquireUninterruptibly();
      LOG.info("stopping");
    }
  }

  private Server.Settings settings() {
    Batch.Limits limits =
        new Batch.Limits(
            within("--parallel", parallel, 1, 64),
            within("--queue", queue, 0, 4096),
            ByteSize.parse("--cache-memory", cacheMemory));
    return new Server.Settings(
        name != null ? name : QuantizedFolder.name(folder),
        within("--port", port, 0, 65535),
        access(),
        limits,
        Duration.ofSeconds(within("--client-timeout", timeout, 1, 86400)));
  }

  private Access access() {
    List<String> names = new ArrayList<>(hosts);
    if (!host.contains(":")) {
      names.add(host);
    }
    try {
      return new Access(
          InetAddress.getByName(host),
          key != null ? key : System.getenv("LATQ_API_KEY"),
          names,
          origins);
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException("--host " + Problems.quote(host) + " is unknown", e);
    }
  }

  private static int within(String flag, int value, int least, int most) {
    if (value < least || value > most) {
      throw new IllegalArgumentException(
          "%s must be from %s to %s, but is %s".formatted(flag, least, most, value));
    }
    return value;
  }
}
