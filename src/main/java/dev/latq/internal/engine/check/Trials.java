package dev.latq.internal.engine.check;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.driver.DiskCache;
import java.io.IOException;
import java.nio.file.InvalidPathException;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs trials of one device in child JVMs, and keeps their verdicts on disk. Thread-safe. */
public final class Trials implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Trials.class);

  /** How many children work at once. Each holds a compiler of a few hundred megabytes. */
  public static final int AT_ONCE = Math.min(8, Runtime.getRuntime().availableProcessors());

  /** A new child costs two seconds, so one that has answered waits this long for more work. */
  private static final long IDLE_SECONDS = 10;

  /** The environment variables that change what a driver does. */
  private static final Pattern OF_DRIVERS =
      Pattern.compile(
          "(OPENCL|OCL|OCLGRIND|POCL|CL|RUSTICL|IGC|AMD_OCL|HSA)_.*|LD_PRELOAD|"
              + ChildProcess.PATIENCE);

  public final DeviceInfo device;
  private final String identity;
  private final Set<ChildProcess> all = new HashSet<>();

  /** Each with what stands for this one wait. */
  private final Map<ChildProcess, Object> idle = new LinkedHashMap<>();

  private boolean closed;
  private boolean startable = true;

  public Trials(DeviceInfo device) {
    this.device = device;
    Map<String, String> environment = new TreeMap<>(System.getenv());
    environment.keySet().removeIf(name -> !OF_DRIVERS.matcher(name).matches());
    identity = String.join("\n", device.identity(), environment.toString(), Build.STAMP);
  }

  /** What a trial of this key answered before, if one did; or throws, if it crashed the driver. */
  Optional<String> known(Dialect dialect, String key) {
    byte[] entry = Build.STAMP.isEmpty() ? null : DiskCache.read(key(dialect, key));
    Reply reply = entry == null ? null : Reply.parse(new String(entry, UTF_8));
    if (reply != null && reply.kind() == Reply.Kind.CRASHED) {
      throw new DeviceException(
          reply.text() + " when it was tried; to try again, delete " + DiskCache.folder());
    }
    return Optional.ofNullable(reply).map(Reply::text);
  }

  /**
   * Runs a trial and keeps the verdict. A failure that the driver survives is not kept: it is quick
   * to find again, and may have been an accident.
   *
   * @param here does the same in this process, where no child can
   */
  String runAndKeep(Dialect dialect, String key, Trial trial, Supplier<String> here) {
    Reply reply = ask(dialect, trial, here);
    if (reply.kind() != Reply.Kind.FAILED
        && reply.kind() != Reply.Kind.KILLED
        && !Build.STAMP.isEmpty()) {
      DiskCache.write(key(dialect, key), reply.line().replace("\n", "").getBytes(UTF_8));
    }
    return answer(reply);
  }

  /** Runs a trial, whatever is known, and keeps nothing. */
  public String run(Dialect dialect, Trial trial, Supplier<String> here) {
    return answer(ask(dialect, trial, here));
  }

  private static String answer(Reply reply) {
    if (reply.kind() != Reply.Kind.PASSED) {
      throw new DeviceException(reply.text());
    }
    return reply.text();
  }

  private String key(Dialect dialect, String key) {
    return String.join(
        "\n", identity, dialect.form().name(), dialect.dot().name(), dialect.language(), key);
  }

  private Reply ask(Dialect dialect, Trial trial, Supplier<String> here) {
    Reply reply = askChild(dialect, trial);
    // Ctrl-C reaches a terminal's children too, and the host may well go on after it.
    reply = reply.kind() == Reply.Kind.KILLED ? askChild(dialect, trial) : reply;
    if (reply.kind() != Reply.Kind.UNABLE) {
      return reply;
    }
    requireOpen();
    LOG.debug("Trying {} in this process, since no child could: {}", device, reply.text());
    return new Reply(Reply.Kind.PASSED, here.get());
  }

  private Reply askChild(Dialect dialect, Trial trial) {
    ChildProcess child = take();
    if (child == null) {
      return new Reply(Reply.Kind.UNABLE, "none starts");
    }
    Reply reply = new Reply(Reply.Kind.KILLED, "");
    try {
      reply = child.ask(dialect, trial);
    } finally {
      giveBack(child, reply.kind());
    }
    requireOpen();
    return reply;
  }

  /** A child that was ended by closing says nothing about the driver. */
  private synchronized void requireOpen() {
    if (closed) {
      throw new IllegalStateException("the engine is closed");
    }
  }

  private synchronized @Nullable ChildProcess take() {
    requireOpen();
    for (ChildProcess child : List.copyOf(idle.keySet())) {
      idle.remove(child);
      if (child.isAlive()) {
        return child;
      }
      all.remove(child);
    }
    try {
      ChildProcess child = startable ? new ChildProcess(device) : null;
      if (child != null) {
        all.add(child);
      }
      return child;
    } catch (IOException | SecurityException | InvalidPathException e) {
      LOG.debug("No child JVM starts: {}", e.toString());
      startable = false;
      return null;
    }
  }

  /** After a failure the driver may be in any state, so only a child that has passed is kept. */
  private synchronized void giveBack(ChildProcess child, Reply.Kind outcome) {
    startable &= outcome != Reply.Kind.UNABLE;
    if (outcome == Reply.Kind.PASSED && !closed) {
      Object wait = new Object();
      idle.put(child, wait);
      CompletableFuture.delayedExecutor(IDLE_SECONDS, TimeUnit.SECONDS, Runnable::run)
          .execute(() -> dismiss(child, wait));
    } else {
      all.remove(child);
      child.close();
    }
  }

  private synchronized void dismiss(ChildProcess child, Object wait) {
    if (idle.remove(child, wait)) {
      all.remove(child);
      child.close();
    }
  }

  @Override
  public synchronized void close() {
    closed = true;
    all.forEach(ChildProcess::close);
    all.clear();
    idle.clear();
  }
}
