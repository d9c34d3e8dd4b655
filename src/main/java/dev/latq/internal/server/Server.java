package dev.latq.internal.server;

import com.sun.net.httpserver.HttpServer;
import dev.latq.LatqException;
import dev.latq.internal.generation.Batch;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.server.http.Access;
import dev.latq.internal.server.http.Workers;
import dev.latq.internal.server.openai.Protocol;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.time.Duration;

/** A model behind a port. */
public final class Server implements AutoCloseable {
  /**
   * How a model is served.
   *
   * @param name the model's, for clients
   * @param port 0 for any that is free
   * @param patience the time that a client has to send its request, and to take each write
   */
  public record Settings(
      String name, int port, Access access, Batch.Limits limits, Duration patience) {}

  /** Threads beyond those of the tasks: for reading requests, refusals and health checks. */
  private static final int SPARE_WORKERS = 128;

  private static final int BACKLOG = 1024;
  private static final Duration TIME_TO_FINISH = Duration.ofSeconds(2);
  private static final Duration TIME_TO_SAY_WHY = Duration.ofMillis(500);

  private final Access access;
  private final HttpServer http;
  private final Batch batch;
  private final Workers workers;
  private final Routes routes;

  /** Begins to serve. The model stays the caller's to close. */
  public Server(TextRuntime runtime, Settings settings) {
    access = settings.access;
    Batch.Limits limits = settings.limits;
    batch = new Batch(runtime.model(), limits);
    try {
      http = listen(new InetSocketAddress(access.address(), settings.port));
    } catch (RuntimeException e) {
      batch.close();
      throw e;
    }
    workers = new Workers(limits.parallel() + limits.queue() + SPARE_WORKERS, settings.patience);
    routes = new Routes(access, new Protocol(runtime, settings.name, batch.context()), batch);
    http.setExecutor(workers);
    http.createContext("/", routes);
    http.start();
  }

  private static HttpServer listen(InetSocketAddress address) {
    // Else a token waits until the client has acknowledged the one before.
    System.getProperties().putIfAbsent("sun.net.httpserver.nodelay", "true");
    try {
      return HttpServer.create(address, BACKLOG);
    } catch (IOException e) {
      throw new LatqException(
          "latq cannot listen on port %s of %s: %s. Choose another --port or --host."
              .formatted(address.getPort(), address.getHostString(), e.getMessage()),
          e);
    }
  }

  /** What clients call the base URL. */
  public String url() {
    String host = access.address().getHostAddress();
    if (access.address() instanceof Inet6Address) {
      host = access.address().isLoopbackAddress() ? "[::1]" : "[" + host + "]";
    }
    return "http://" + host + ":" + http.getAddress().getPort() + "/v1";
  }

  /** The most tokens of a prompt with its answer. */
  public int context() {
    return batch.context();
  }

  /** Gives the answers in progress a moment to finish, and ends the others with an error. */
  @Override
  public void close() {
    routes.refuseNewRequests();
    workers.awaitIdle(TIME_TO_FINISH);
    batch.close();
    workers.awaitIdle(TIME_TO_SAY_WHY);
    http.stop(0);
    workers.close();
  }
}
