package dev.latq.internal.server;

import static dev.latq.internal.server.LocalServer.LOOPBACK;
import static dev.latq.internal.server.LocalServer.OPEN;
import static dev.latq.internal.server.LocalServer.PATIENT;
import static dev.latq.internal.server.LocalServer.settings;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.internal.generation.Batch;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.server.http.Access;
import dev.latq.internal.server.http.Exchange;
import dev.latq.testing.TextModels;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Whom the server refuses, and how it gets rid of clients. */
@SuppressWarnings("try") // Some sockets serve by being open.
class LimitsTest {
  private static final String TEXT = "/completions";
  private static final String SHORT = "{'prompt': 'a', 'max_tokens': 3}";

  /** It would take far longer than any test waits. */
  private static final String ENDLESS = "{'prompt': 'a', 'max_tokens': 500000, 'stream': %s}";

  @TempDir static Path folder;
  private static TextRuntime counting;

  @BeforeAll
  static void load() throws IOException {
    counting = TextRuntime.load(TextModels.counting(folder), TextModels.IN_JAVA);
  }

  @AfterAll
  static void close() {
    counting.close();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          GET /v1/models      | Host: localhost:80;KEY                | 200 | "id":"tiny"
          GET /v1/models/tiny | Host: host.docker.internal:80;KEY     | 200 | "id":"tiny"
          GET /v1/models/../x | Host: [::1]:80;KEY                    | 404 | model_not_found
          GET /v1/embeddings  | Host: Known.example;KEY               | 404 | does not serve
          GET /v1/completions | Host: 127.0.0.1;KEY                   | 405 | Allow: POST
          GET /health         | Host: localhost                       | 200 | "status":"ok"
          GET /v1/models      | Host: localhost                       | 401 | invalid_api_key
          GET /v1/models      | Host: localhost;KEYs                  | 401 | invalid_api_key
          GET /health         | Host: localhost.example               | 403 | --allow-host
          GET /health         | Host: 127.0.0.1.example:80            | 403 | --allow-host
          GET /health         | Accept: */*                           | 403 | --allow-host
          GET /health         | Host: localhost;Origin: null          | 403 | --allow-origin
          OPTIONS /v1/models  | Host: localhost;Origin: http://a:3001 | 403 | --allow-origin
          OPTIONS /v1/models  | Host: localhost;Origin: http://a:3000 | 204 | allow-origin: http://a:3000
          """)
  void checksTheHostTheOriginAndTheKey(String line, String headers, int status, String text)
      throws IOException {
    Access access = new Access(LOOPBACK, "k", List.of("known.example"), List.of("http://a:3000"));
    try (LocalServer server = new LocalServer(counting, settings("tiny", access, 1, 0, PATIENT))) {
      String response = server.exchange(line, headers.replace("KEY", "Authorization: Bearer k"));
      assertThat(response).startsWith("HTTP/1.1 " + status).contains(text);
      assertThat(response.contains("allow-origin:")).isEqualTo(status == 204);
    }
  }

  @Test
  void aLargeBodyIsRefusedWithOrWithoutItsLength() {
    byte[] body = new byte[Exchange.BODY_BYTES + 1];
    try (LocalServer server = new LocalServer(counting, 1, 0)) {
      assertThat(
              List.of(
                  BodyPublishers.ofByteArray(body),
                  BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(body))))
          .allSatisfy(
              each -> assertThat(server.post(TEXT, each).join().statusCode()).isEqualTo(413));
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFullQueueRefusesAndClientsThatLeaveFreeTheirPlaces(boolean stream) throws Exception {
    try (LocalServer server = new LocalServer(counting, 1, 1)) {
      try (Socket running = server.openCompletion(ENDLESS.formatted(stream))) {
        server.awaitLoad(1, 0);
        try (Socket waiting = server.openCompletion(ENDLESS.formatted(stream))) {
          server.awaitLoad(1, 1);
          HttpResponse<String> refused = server.post(TEXT, SHORT).join();
          assertThat(refused.statusCode()).isEqualTo(429);
          assertThat(refused.headers().firstValue("Retry-After")).isPresent();
        }
      }
      server.awaitLoad(0, 0);
      assertThat(server.post(TEXT, SHORT).join().body()).contains("\"bcd\"");
    }
  }

  @Test
  void aClientThatStallsInSendingIsCutOff() throws IOException {
    String head = "POST /v1/completions HTTP/1.1\r\nHost: localhost\r\n";
    try (LocalServer server =
            new LocalServer(counting, settings("", OPEN, 1, 0, Duration.ofMillis(200)));
        Socket inHeaders = server.open(head);
        Socket inBody = server.open(head + "Content-Length: 9\r\n\r\n{")) {
      assertThat(inHeaders.getInputStream().read()).isEqualTo(-1);
      assertThat(inBody.getInputStream().read()).isEqualTo(-1);
    }
  }

  @Test
  void aClientThatStallsInReadingHoldsUpNoOtherAndLosesItsPlace() throws Exception {
    // The name is in every chunk, so a long one soon fills the buffers of the sockets.
    String name = "n".repeat(50_000);
    try (LocalServer server =
            new LocalServer(counting, settings(name, OPEN, 2, 0, Duration.ofSeconds(1)));
        Socket stalled = server.openCompletion(ENDLESS.formatted(true))) {
      server.awaitLoad(1, 0);
      assertThat(server.post(TEXT, SHORT).join().body()).contains("\"bcd\"");
      server.awaitLoad(0, 0);
    }
  }

  @Test
  void closingEndsTheAnswersInProgressWithAnError() throws InterruptedException {
    LocalServer server = new LocalServer(counting, 1, 1);
    var whole = server.post(TEXT, ENDLESS.formatted(false));
    server.awaitLoad(1, 0);
    var stream = server.post(TEXT, ENDLESS.formatted(true));
    server.awaitLoad(1, 1);
    server.close();
    assertThat(stream.join().body()).contains("shutting_down").doesNotContain("[DONE]");
    assertThatThrownBy(whole::join).hasCauseInstanceOf(IOException.class);
  }

  @Test
  void aPortThatIsTakenIsNamed() {
    try (LocalServer first = new LocalServer(counting, 1, 0)) {
      int port = URI.create(first.url).getPort();
      Server.Settings same =
          new Server.Settings("", port, OPEN, new Batch.Limits(1, 0, 1 << 20), PATIENT);
      assertThatThrownBy(() -> new Server(counting, same))
          .hasMessageContainingAll("port " + port, "Choose another --port");
    }
  }
}
