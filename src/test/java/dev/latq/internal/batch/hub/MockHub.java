package dev.latq.internal.batch.hub;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;

/** The model org/name on loopback. As on the real hub, weights come from a second server. */
final class MockHub implements AutoCloseable {
  record Request(boolean toStorage, String method, String path, String token, String range) {}

  final Map<String, byte[]> files = new ConcurrentSkipListMap<>();
  final List<Request> requests = new CopyOnWriteArrayList<>();
  volatile String commit = "a".repeat(40);
  volatile int status = 200;
  volatile String errorCode = "";
  volatile String storageAddress;
  volatile boolean knowsRanges = true;
  volatile boolean flipsABit;

  /** The storage breaks off an answer after so many bytes, and at this place in the file. */
  volatile int mostBytes = Integer.MAX_VALUE;

  volatile int lastByte = Integer.MAX_VALUE;

  private final HttpServer hub = start(false);
  private final HttpServer storage = start(true);

  MockHub() throws IOException {
    storageAddress = address(storage);
  }

  String endpoint() {
    return address(hub);
  }

  private static String address(HttpServer server) {
    return "http://127.0.0.1:" + server.getAddress().getPort();
  }

  private HttpServer start(boolean isStorage) throws IOException {
    InetAddress loopback = InetAddress.getByAddress(new byte[] {127, 0, 0, 1});
    HttpServer server = HttpServer.create(new InetSocketAddress(loopback, 0), 0);
    server.createContext(
        "/",
        exchange -> {
          Request request =
              new Request(
                  isStorage,
                  exchange.getRequestMethod(),
                  exchange.getRequestURI().getPath(),
                  exchange.getRequestHeaders().getFirst("Authorization"),
                  exchange.getRequestHeaders().getFirst("Range"));
          requests.add(request);
          if (isStorage) {
            sendWeights(exchange, request);
          } else {
            answer(exchange, request);
          }
          exchange.close();
        });
    server.start();
    return server;
  }

  private void answer(HttpExchange exchange, Request request) throws IOException {
    String name = request.path().replaceFirst("/(org/name/resolve|small)/\\w+/", "");
    var headers = exchange.getResponseHeaders();
    if (status != 200) {
      headers.add("X-Error-Code", errorCode);
      exchange.sendResponseHeaders(status, -1);
    } else if (name.startsWith("/api/models/org/name/revision/")) {
      String siblings =
          files.keySet().stream()
              .map(file -> "{\"rfilename\": \"" + file + "\"}")
              .collect(Collectors.joining(","));
      String json = "{\"config\": {\"sha\": 1}, \"sha\": \"%s\", \"siblings\": [%s]}";
      send(exchange, json.formatted(commit, siblings).getBytes(UTF_8));
    } else if (!name.matches(".*\\.(json|txt)")) {
      headers.add("X-Linked-Etag", '"' + hash("SHA-256", "", files.get(name)) + '"');
      headers.add("X-Linked-Size", String.valueOf(files.get(name).length));
      headers.add("Location", storageAddress + "/" + name);
      exchange.sendResponseHeaders(302, -1);
    } else if (!request.path().startsWith("/small/")) {
      headers.add("Location", "/small/" + commit + "/" + name.replace(" ", "%20"));
      exchange.sendResponseHeaders(307, -1);
    } else {
      byte[] content = files.get(name);
      headers.add("ETag", "W/\"" + hash("SHA-1", "blob " + content.length + "\0", content) + '"');
      send(exchange, content);
    }
  }

  private static void send(HttpExchange exchange, byte[] content) throws IOException {
    if (exchange.getRequestMethod().equals("HEAD")) {
      exchange.getResponseHeaders().add("Content-Length", String.valueOf(content.length));
      exchange.sendResponseHeaders(200, -1);
    } else {
      exchange.sendResponseHeaders(200, content.length);
      exchange.getResponseBody().write(content);
    }
  }

  private void sendWeights(HttpExchange exchange, Request request) throws IOException {
    byte[] content = files.get(request.path().substring(1)).clone();
    content[content.length - 1] ^= (byte) (flipsABit ? 1 : 0);
    boolean ranged = knowsRanges && request.range() != null;
    int start = ranged ? Integer.parseInt(request.range().replaceAll("\\D", "")) : 0;
    int count = Math.min(mostBytes, Math.min(lastByte, content.length) - start);
    exchange.sendResponseHeaders(ranged ? 206 : 200, content.length - start);
    exchange.getResponseBody().write(content, start, count);
    exchange.getResponseBody().flush();
    if (start + count < content.length) {
      throw new IOException("the server drops the connection for this");
    }
  }

  private static String hash(String algorithm, String head, byte[] content) throws IOException {
    try {
      MessageDigest digest = MessageDigest.getInstance(algorithm);
      digest.update(head.getBytes(UTF_8));
      return HexFormat.of().formatHex(digest.digest(content));
    } catch (NoSuchAlgorithmException e) {
      throw new IOException(e);
    }
  }

  @Override
  public void close() {
    hub.stop(0);
    storage.stop(0);
  }
}
