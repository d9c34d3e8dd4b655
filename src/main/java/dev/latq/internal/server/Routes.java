package dev.latq.internal.server;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.generation.Batch;
import dev.latq.internal.generation.Step;
import dev.latq.internal.generation.Ticket;
import dev.latq.internal.server.http.Access;
import dev.latq.internal.server.http.Exchange;
import dev.latq.internal.server.http.Refusal;
import dev.latq.internal.server.openai.Completion;
import dev.latq.internal.server.openai.Protocol;
import java.io.IOException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers each request by its path, and turns failures into statuses. */
final class Routes implements HttpHandler {
  private static final Logger LOG = LoggerFactory.getLogger(Routes.class);
  private static final String MODEL = "/v1/models/";

  private final Access access;
  private final Protocol protocol;
  private final Batch batch;
  private volatile boolean stopping;

  Routes(Access access, Protocol protocol, Batch batch) {
    this.access = access;
    this.protocol = protocol;
    this.batch = batch;
  }

  void refuseNewRequests() {
    stopping = true;
  }

  @Override
  public void handle(HttpExchange http) throws IOException {
    Exchange exchange = new Exchange(http);
    try {
      route(exchange);
    } catch (RuntimeException | OutOfMemoryError e) {
      Refusal refusal = refusal(e);
      LOG.info("refused {} with {}: {}", exchange.path(), refusal.status, refusal.code);
      if (refusal.status == 429) {
        exchange.setHeader("Retry-After", "1");
      }
      exchange.send(refusal.status, Protocol.error(refusal));
    }
  }

  private void route(Exchange exchange) throws IOException {
    access.checkSource(exchange);
    String path = exchange.path();
    if (stopping) {
      throw new CancellationException();
    } else if (exchange.method().equals("OPTIONS")) {
      exchange.setHeader("Access-Control-Allow-Methods", "GET, POST");
      exchange.send(204, "");
      return;
    } else if (path.equals("/health") || path.equals("/v1/health")) {
      get(exchange, health());
      return;
    }
    access.checkKey(exchange);
    switch (path.startsWith(MODEL) ? MODEL : path) {
      case "/v1/models" -> get(exchange, protocol.models());
      case MODEL -> get(exchange, protocol.model(path.substring(MODEL.length())));
      case "/v1/chat/completions" -> complete(exchange, protocol::chat);
      case "/v1/completions" -> complete(exchange, protocol::text);
      default ->
          throw new Refusal(
              404,
              "unknown_url",
              "latq does not serve %s, but /v1/chat/completions, /v1/completions, /v1/models and /health"
                  .formatted(Problems.quote(path)));
    }
  }

  private String health() {
    Batch.Load load = batch.load();
    return JsonNodeFactory.instance
        .objectNode()
        .put("status", "ok")
        .put("running", load.running())
        .put("waiting", load.waiting())
        .put("cache_bytes", load.cacheBytes())
        .toString();
  }

  private static void get(Exchange exchange, String json) throws IOException {
    if (!exchange.method().equals("HEAD")) {
      require(exchange, "GET");
    }
    exchange.send(200, json);
  }

  private static void require(Exchange exchange, String method) {
    if (!exchange.method().equals(method)) {
      exchange.setHeader("Allow", method);
      throw new Refusal(405, "method_not_allowed", "this path takes " + method);
    }
  }

  private void complete(Exchange exchange, Function<byte[], Completion> reader) throws IOException {
    require(exchange, "POST");
    if (batch.isFull()) {
      throw busy();
    }
    long start = System.nanoTime();
    Completion completion = reader.apply(exchange.body());
    Delivery delivery = new Delivery(exchange, completion);
    try (Ticket ticket = batch.submit(completion.task()).orElseThrow(Routes::busy)) {
      Step.End end = delivery.run(ticket);
      LOG.info(
          "{}: {} tokens of prompt ({} cached), {} drawn, {} ms",
          exchange.path(),
          end.promptTokens(),
          end.cachedTokens(),
          end.tokens(),
          TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start));
    } catch (IOException e) {
      LOG.info("{}: the client has left or stalled", exchange.path());
      throw e;
    } catch (RuntimeException | OutOfMemoryError e) {
      if (!exchange.hasBegun()) {
        throw e;
      }
      delivery.fail(Protocol.error(refusal(e)));
    }
  }

  private static Refusal busy() {
    return new Refusal(429, "queue_full", "the server's queue is full; try again shortly");
  }

  private Refusal refusal(Throwable failure) {
    if (failure instanceof Refusal refusal) {
      return refusal;
    } else if (failure instanceof CancellationException) {
      return new Refusal(503, "shutting_down", "the server is shutting down");
    }
    LOG.warn("a request has failed: {}", failure.toString(), failure);
    return new Refusal(
        500,
        "internal_error",
        failure instanceof LatqException known
            ? protocol.withoutPath(known)
            : "the server has failed; its log says more");
  }
}
