package dev.latq.internal.server;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.latq.internal.generation.Batch;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.server.http.Access;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A server on a free port of loopback, and clients for it. In JSON here, ' stands for ". */
final class LocalServer implements AutoCloseable {
  static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
  static final Access OPEN = new Access(LOOPBACK, null, List.of(), List.of());
  static final Duration PATIENT = Duration.ofMinutes(2);

  private static final ObjectMapper MAPPER = new ObjectMapper();

  /** It asks for an upgrade to HTTP/2, as it does for all its users. */
  private static final HttpClient CLIENT = HttpClient.newHttpClient();

  private final Server server;
  final String url;

  LocalServer(TextRuntime runtime, int parallel, int queue) {
    this(runtime, settings("tiny", OPEN, parallel, queue, PATIENT));
  }

  LocalServer(TextRuntime runtime, Server.Settings settings) {
    server = new Server(runtime, settings);
    url = server.url();
  }

  static Server.Settings settings(
      String name, Access access, int parallel, int queue, Duration patience) {
    Batch.Limits limits = new Batch.Limits(parallel, queue, 1 << 30);
    return new Server.Settings(name, 0, access, limits, patience);
  }

  static JsonNode json(String text) {
    try {
      return MAPPER.readTree(text);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  CompletableFuture<HttpResponse<String>> post(String path, String json) {
    return post(path, HttpRequest.BodyPublishers.ofString(json.replace('\'', '"')));
  }

  CompletableFuture<HttpResponse<String>> post(String path, HttpRequest.BodyPublisher body) {
    return send(request(path).POST(body));
  }

  JsonNode health() {
    return json(send(request("/health")).join().body());
  }

  void awaitLoad(int running, int waiting) throws InterruptedException {
    long end = System.nanoTime() + PATIENT.toNanos();
    JsonNode load = health();
    while (load.get("running").asInt() != running || load.get("waiting").asInt() != waiting) {
      assertThat(end - System.nanoTime()).as("the time left at " + load).isPositive();
      Thread.sleep(20);
      load = health();
    }
  }

  private HttpRequest.Builder request(String path) {
    return HttpRequest.newBuilder(URI.create(url + path)).timeout(PATIENT);
  }

  private static CompletableFuture<HttpResponse<String>> send(HttpRequest.Builder request) {
    return CLIENT.sendAsync(request.build(), HttpResponse.BodyHandlers.ofString());
  }

  /** Connects, with little room for what it does not read, and sends this text. */
  Socket open(String text) throws IOException {
    Socket socket = new Socket();
    socket.setReceiveBufferSize(2048);
    socket.setSoTimeout((int) PATIENT.toMillis());
    socket.connect(new InetSocketAddress(LOOPBACK, URI.create(url).getPort()));
    socket.getOutputStream().write(text.replace('\'', '"').getBytes(UTF_8));
    return socket;
  }

  Socket openCompletion(String json) throws IOException {
    return open(
        "POST /v1/completions HTTP/1.1\r\nHost: localhost\r\nContent-Length: %s\r\n\r\n%s"
            .formatted(json.length(), json));
  }

  /** The whole response to a request without a body, whose headers are separated by ";". */
  String exchange(String line, String headers) throws IOException {
    String head = line + " HTTP/1.1;Connection: close;" + headers + ";;";
    try (Socket socket = open(head.replace(";", "\r\n"))) {
      return new String(socket.getInputStream().readAllBytes(), UTF_8);
    }
  }

  @Override
  public void close() {
    server.close();
  }
}
