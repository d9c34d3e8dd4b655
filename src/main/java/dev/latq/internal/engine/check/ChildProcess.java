package dev.latq.internal.engine.check;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.LatqException;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Dialect;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.ObjectOutputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The parent's end of a {@link Child}. One thread uses it at a time, and any may close it. */
final class ChildProcess implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ChildProcess.class);

  /** The environment variable for how long a driver may work on one build or launch. */
  static final String PATIENCE = "LATQ_DRIVER_SECONDS";

  private static final long USUAL_PATIENCE = 60;

  /** A JVM that only waits takes less of the processor than this share. */
  private static final double IDLE = 0.005;

  /** Those of SIGHUP, SIGINT, SIGKILL and SIGTERM. */
  private static final Set<Integer> KILLED = Set.of(129, 130, 137, 143);

  private static final Reply ENDED = new Reply(Reply.Kind.CRASHED, "");

  private final Process process;
  private final ObjectOutputStream requests;
  private final BlockingQueue<Reply> replies = new LinkedBlockingQueue<>();
  private volatile String lastWords = "";
  private boolean ready;

  ChildProcess(DeviceInfo device) throws IOException {
    ProcessBuilder builder = new ProcessBuilder(command(device)).redirectErrorStream(true);
    // They are meant for the host: an agent in them may take a port, or a heap all memory.
    builder
        .environment()
        .keySet()
        .removeAll(List.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
    process = builder.start();
    requests = new ObjectOutputStream(process.getOutputStream());
    Thread reader = new Thread(this::read, "latq-child");
    reader.setDaemon(true);
    reader.start();
  }

  private static List<String> command(DeviceInfo device) {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home", ""), "bin", "java").toString());
    // A crash is an answer here, and leaves no report behind.
    command.addAll(
        List.of(
            "-XX:+UseSerialGC",
            "-XX:-UsePerfData",
            "-XX:+SuppressFatalErrorMessage",
            "-XX:-CreateCoredumpOnCrash",
            "--enable-native-access=ALL-UNNAMED"));
    for (String name : List.of("java.io.tmpdir", "jna.tmpdir", "user.home")) {
      if (System.getProperty(name) != null) {
        command.add("-D" + name + "=" + System.getProperty(name));
      }
    }
    command.addAll(
        List.of(
            "-cp",
            Build.classPath(),
            Child.class.getName(),
            Integer.toString(device.index),
            Integer.toString(device.identity().hashCode())));
    return command;
  }

  private void read() {
    try (BufferedReader lines =
        new BufferedReader(new InputStreamReader(process.getInputStream(), UTF_8))) {
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        Reply reply = Reply.parse(line);
        if (reply != null) {
          replies.add(reply);
        } else if (!line.isBlank()) {
          LOG.debug("The child said: {}", line);
          lastWords = line.strip();
        }
      }
    } catch (IOException e) {
      LOG.debug("The child's output ended: {}", e.toString());
    } finally {
      replies.add(ENDED);
    }
  }

  boolean isAlive() {
    return process.isAlive();
  }

  /** Waits for the outcome of a trial. An interrupt is kept for the caller. */
  Reply ask(Dialect dialect, Trial trial) {
    lastWords = "";
    try {
      requests.writeObject(new Child.Request(dialect, trial));
      requests.reset();
      requests.flush();
    } catch (IOException e) {
      return new Reply(Reply.Kind.UNABLE, e.toString());
    }
    while (true) {
      Reply reply = next();
      if (reply.kind() == Reply.Kind.READY) {
        ready = true;
      } else if (reply.kind() != Reply.Kind.PROGRESS) {
        return ready ? reply : new Reply(Reply.Kind.UNABLE, reply.text());
      }
    }
  }

  /**
   * A driver hangs if it has done nothing for a third of our patience, or has had the processor for
   * all of it. Time alone would take a busy machine for a hung driver.
   */
  private Reply next() {
    long patience = patience();
    double start = processorSeconds();
    double awake = start;
    boolean interrupted = false;
    try {
      for (long seconds = 1, idle = 1; ; seconds++, idle++) {
        try {
          Reply reply = replies.poll(1, TimeUnit.SECONDS);
          if (reply != null) {
            return reply.equals(ENDED) ? ended() : reply;
          }
        } catch (InterruptedException e) {
          interrupted = true;
        }
        double now = processorSeconds();
        if (now - awake > IDLE * idle + 0.02) {
          awake = now;
          idle = 0;
        }
        boolean known = !Double.isNaN(now);
        if ((known && 3 * idle >= patience)
            || (seconds >= patience && (!known || now - start >= patience))) {
          return new Reply(Reply.Kind.CRASHED, "its driver hung for " + seconds + " seconds");
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static long patience() {
    String given = System.getenv(PATIENCE);
    if (given == null || given.isEmpty()) {
      return USUAL_PATIENCE;
    } else if (!given.matches("[1-9][0-9]{0,8}")) {
      throw new LatqException(
          PATIENCE + " is '" + given + "'; give it a whole number of seconds, or unset it");
    }
    return Long.parseLong(given);
  }

  /** With those of a compiler or linker that the driver runs. NaN if the system does not tell. */
  private double processorSeconds() {
    return process
        .info()
        .totalCpuDuration()
        .map(
            own ->
                process
                        .descendants()
                        .flatMap(each -> each.info().totalCpuDuration().stream())
                        .reduce(own, Duration::plus)
                        .toMillis()
                    / 1e3)
        .orElse(Double.NaN);
  }

  private Reply ended() {
    int status = process.onExit().join().exitValue();
    return KILLED.contains(status)
        ? new Reply(
            Reply.Kind.KILLED,
            "the process that tried its driver was killed, with status " + status)
        : new Reply(
            Reply.Kind.CRASHED,
            "its driver crashed, with status "
                + status
                + (lastWords.isEmpty() ? "" : " (" + lastWords + ")"));
  }

  @Override
  public void close() {
    process.destroyForcibly();
  }
}
