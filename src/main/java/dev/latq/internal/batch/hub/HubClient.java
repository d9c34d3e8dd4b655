package dev.latq.internal.batch.hub;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The hub's three requests. An IOException is a failure that may pass; a refusal is a
 * LatqException. It uses HttpURLConnection, since HttpClient has no time limit within a body.
 */
final class HubClient {
  record Listing(String commit, List<String> files) {}

  /** A file's bytes from {@code start} on. */
  record Body(long start, InputStream stream) {}

  private static final int MOST_REDIRECTS = 10;
  private static final String CHECK_ENDPOINT = "Check HF_ENDPOINT, or try again later.";

  private final HubName name;
  private final URI endpoint;
  private final Optional<String> token;
  private final int timeoutMillis;

  HubClient(HubName name, HubSettings settings) {
    this.name = name;
    endpoint = settings.endpoint();
    token = settings.token();
    timeoutMillis = settings.timeoutMillis();
  }

  String host() {
    return endpoint.getHost();
  }

  Listing list() throws IOException {
    String path = "/api/models/" + name.repository() + "/revision/" + escape(name.revision());
    String commit = "";
    List<String> files = new ArrayList<>();
    try (InputStream in = request("GET", path, 0).getInputStream();
        JsonParser parser = Json.FACTORY.createParser(in.readNBytes(Limits.PARSED_BYTES))) {
      parser.nextToken();
      while (Json.nextMember(parser)) {
        if (parser.currentName().equals("sha")) {
          commit = parser.getText();
        } else if (parser.currentName().equals("siblings") && parser.isExpectedStartArrayToken()) {
          readNames(parser, files);
        }
        parser.skipChildren();
      }
    } catch (JsonProcessingException e) {
      // A network's login page, or an answer that broke off.
      throw new IOException("its answer is not the hub's JSON", e);
    }
    if (!HubName.COMMIT.matcher(commit).matches()) {
      throw name.problem(host() + " names no commit for it", CHECK_ENDPOINT);
    }
    return new Listing(commit, files);
  }

  private void readNames(JsonParser parser, List<String> files) throws IOException {
    while (parser.nextToken() == JsonToken.START_OBJECT) {
      while (Json.nextMember(parser)) {
        if (parser.currentName().equals("rfilename")) {
          String file = parser.getText();
          if (("/" + file + "/").matches("(?s).*(/\\.{0,2}/|[\\\\\\p{Cntrl}]).*")) {
            throw name.problem(
                "it lists " + Problems.quote(file) + ", which is no path within a folder",
                CHECK_ENDPOINT);
          }
          files.add(file);
        }
        parser.skipChildren();
      }
    }
  }

  /** Mirrors often leave sizes and hashes out of the listing, but all give these headers. */
  RemoteFile describe(String commit, String file) throws IOException {
    HttpURLConnection answer = request("HEAD", pathOf(commit, file), 0);
    String hash = header(answer, "X-Linked-Etag", "ETag").replaceAll("^W/|\"", "");
    String bytes = header(answer, "X-Linked-Size", "Content-Length");
    if (!RemoteFile.HASH.matcher(hash).matches() || !bytes.matches("\\d{1,15}")) {
      throw name.problem(
          host() + " gives no hash and size to check " + Problems.quote(file) + " by",
          CHECK_ENDPOINT);
    }
    return new RemoteFile(file, Long.parseLong(bytes), hash);
  }

  /** The body starts at {@code offset}, or at 0 if the server knows no ranges. */
  Body open(String commit, String file, long offset) throws IOException {
    HttpURLConnection answer = request("GET", pathOf(commit, file), offset);
    boolean partial = answer.getResponseCode() == HttpURLConnection.HTTP_PARTIAL;
    return new Body(partial ? offset : 0, answer.getInputStream());
  }

  private String pathOf(String commit, String file) {
    return "/" + name.repository() + "/resolve/" + commit + "/" + escape(file).replace("%2F", "/");
  }

  private static String escape(String text) {
    return URLEncoder.encode(text, StandardCharsets.UTF_8).replace("+", "%20");
  }

  private static String header(HttpURLConnection answer, String best, String other) {
    String value = answer.getHeaderField(best);
    return value != null ? value : Objects.requireNonNullElse(answer.getHeaderField(other), "");
  }

  /** Follows redirects itself, so that the token stays behind at the first one that leads away. */
  private HttpURLConnection request(String method, String path, long offset) throws IOException {
    URI address = URI.create(endpoint + path);
    boolean atHome = true;
    for (int redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      atHome &=
          address.getScheme().equals(endpoint.getScheme())
              && address.getRawAuthority().equalsIgnoreCase(endpoint.getRawAuthority());
      HttpURLConnection answer = send(method, address, offset, atHome ? token : Optional.empty());
      int status = answer.getResponseCode();
      boolean described = method.equals("HEAD") && answer.getHeaderField("X-Linked-Size") != null;
      if (status / 100 == 2 || (status / 100 == 3 && described)) {
        return answer;
      }
      String location = answer.getHeaderField("Location");
      String reason = answer.getHeaderField("X-Error-Code");
      answer.disconnect();
      if (status < 0 || status >= 500 || status == 408 || status == 429) {
        throw new IOException(address.getHost() + " answers with status " + status);
      } else if (status / 100 != 3 || location == null) {
        throw name.problem(
            address.getHost() + " answers with status " + status + " for " + path,
            atHome ? cure(status, reason) : CHECK_ENDPOINT);
      }
      address = redirected(address, location);
    }
    throw name.problem(host() + " redirects without end", CHECK_ENDPOINT);
  }

  private HttpURLConnection send(String method, URI address, long offset, Optional<String> bearer)
      throws IOException {
    HttpURLConnection connection = (HttpURLConnection) address.toURL().openConnection();
    connection.setRequestMethod(method);
    connection.setInstanceFollowRedirects(false);
    connection.setConnectTimeout(timeoutMillis);
    connection.setReadTimeout(timeoutMillis);
    connection.setRequestProperty("User-Agent", "latq");
    connection.setRequestProperty("Accept", "*/*");
    connection.setRequestProperty("Accept-Encoding", "identity");
    bearer.ifPresent(value -> connection.setRequestProperty("Authorization", "Bearer " + value));
    if (offset > 0) {
      connection.setRequestProperty("Range", "bytes=" + offset + "-");
    }
    return connection;
  }

  private URI redirected(URI from, String location) {
    String fault = from.getHost() + " redirects to an address that is invalid or less secure";
    URI to;
    try {
      to = from.resolve(location);
    } catch (IllegalArgumentException e) {
      throw name.problem(fault, CHECK_ENDPOINT);
    }
    boolean secure = "https".equals(to.getScheme()) || from.getScheme().equals(to.getScheme());
    if (!secure || to.getHost() == null || to.getPort() > 65535) {
      throw name.problem(fault, CHECK_ENDPOINT);
    }
    return to;
  }

  private String cure(int status, @Nullable String reason) {
    if ("RevisionNotFound".equals(reason)) {
      return "Check the revision after the @.";
    } else if ("GatedRepo".equals(reason)) {
      return "The model is gated: accept its terms on its page, and set HF_TOKEN to a token of that account.";
    } else if (status == 401 || status == 403 || status == 404) {
      // The hub does not tell a private model from one that does not exist.
      return "Check the name. For a private or gated model, "
          + (token.isPresent() ? "check that HF_TOKEN may read it." : "set HF_TOKEN.");
    }
    return CHECK_ENDPOINT;
  }
}
