package dev.latq.internal.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import java.io.IOException;
import java.io.OutputStream;
import java.util.List;

/**
 * A request and its response, on one of the {@link Workers}. An IOException means that the client
 * has left or stalled. It must reach the JDK's server, which only then forgets the connection.
 */
public final class Exchange {
  public static final int BODY_BYTES = 4 << 20;
  public static final String JSON = "application/json";

  private static final int SLICE_BYTES = 1 << 16;

  private final HttpExchange http;
  private final Workers.Worker worker = Workers.current();
  private boolean begun;

  public Exchange(HttpExchange http) {
    this.http = http;
  }

  public String method() {
    return http.getRequestMethod();
  }

  public String path() {
    return String.valueOf(http.getRequestURI().getPath());
  }

  /** Empty if it is absent. Several of one name are joined, and so match no single value. */
  String header(String name) {
    List<String> values = http.getRequestHeaders().get(name);
    return values == null ? "" : String.join(", ", values);
  }

  public void setHeader(String name, String value) {
    http.getResponseHeaders().set(name, value);
  }

  public byte[] body() throws IOException {
    String declared = header("Content-Length");
    if (!declared.matches("[0-9]{1,18}") || Long.parseLong(declared) <= BODY_BYTES) {
      byte[] body = http.getRequestBody().readNBytes(BODY_BYTES + 1);
      worker.stopClock();
      if (body.length <= BODY_BYTES) {
        return body;
      }
    }
    throw new Refusal(
        413, "request_too_large", "the request is over the limit of " + BODY_BYTES + " bytes");
  }

  /** Sends a whole response. */
  public void send(int status, String json) throws IOException {
    byte[] bytes = json.getBytes(UTF_8);
    boolean empty = bytes.length == 0 || method().equals("HEAD");
    sendHeaders(status, JSON, empty ? -1 : bytes.length);
    if (!empty) {
      write(bytes);
      end();
    }
  }

  /** Begins a response with the status 200, whose length is not yet known. */
  public void begin(String type) throws IOException {
    sendHeaders(200, type, 0);
  }

  public boolean hasBegun() {
    return begun;
  }

  private void sendHeaders(int status, String type, long length) throws IOException {
    begun = true;
    setHeader("Content-Type", type);
    setHeader("Cache-Control", "no-store");
    setHeader("X-Content-Type-Options", "nosniff");
    worker.startClock();
    http.sendResponseHeaders(status, length);
    worker.stopClock();
  }

  public void write(String text) throws IOException {
    write(text.getBytes(UTF_8));
  }

  private void write(byte[] bytes) throws IOException {
    OutputStream out = http.getResponseBody();
    for (int from = 0; from < bytes.length; from += SLICE_BYTES) {
      worker.startClock();
      out.write(bytes, from, Math.min(SLICE_BYTES, bytes.length - from));
      out.flush();
    }
    worker.stopClock();
  }

  public void end() throws IOException {
    worker.startClock();
    // A client that is still sending would see a broken connection in place of the response.
    http.getRequestBody().transferTo(OutputStream.nullOutputStream());
    http.getResponseBody().close();
  }
}
