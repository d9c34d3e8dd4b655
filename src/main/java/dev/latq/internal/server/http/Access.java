package dev.latq.internal.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.format.Problems;
import java.net.InetAddress;
import java.security.MessageDigest;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Who may ask. Any web page can make a browser send requests to this machine: from its own origin,
 * or under a name of its own that it points here. So both must be known.
 *
 * @param address where the server listens
 * @param hosts names of the server, beyond the usual ones
 * @param origins of the web pages that may call it
 */
public record Access(
    InetAddress address, @Nullable String key, List<String> hosts, List<String> origins) {
  private static final List<String> LOCAL_NAMES = List.of("localhost", "host.docker.internal");
  private static final Pattern LOOPBACK = Pattern.compile("127(\\.[0-9]{1,3}){3}|\\[::1]");
  private static final Pattern ADDRESS =
      Pattern.compile("[0-9]{1,3}(\\.[0-9]{1,3}){3}|\\[[0-9a-f:.]+]");
  private static final String BEARER = "Bearer ";

  /** What is unsafe, or could never match, is an IllegalArgumentException. */
  public Access {
    if (key == null && !address.isLoopbackAddress()) {
      throw new IllegalArgumentException(
          "other machines can reach %s, so it needs a key: set LATQ_API_KEY, or give --api-key"
              .formatted(address.getHostAddress()));
    } else if (key != null && !key.matches("[!-~]+")) {
      throw new IllegalArgumentException("the key must be one or more visible ASCII characters");
    }
    hosts = checked(hosts, "[a-z0-9._-]+", "host name, such as models.example.org");
    origins =
        checked(origins, "[a-z][a-z0-9+.-]*://[^/*\\s]+", "origin, such as http://localhost:3000");
  }

  private static List<String> checked(List<String> values, String form, String what) {
    List<String> lower = values.stream().map(value -> value.toLowerCase(Locale.ROOT)).toList();
    for (String value : lower) {
      if (!value.matches(form)) {
        throw new IllegalArgumentException(Problems.quote(value) + " is no " + what);
      }
    }
    return lower;
  }

  /** Refuses an unknown Host or Origin, and lets a page that is allowed read the response. */
  public void checkSource(Exchange exchange) {
    String host = exchange.header("Host").toLowerCase(Locale.ROOT);
    String name = host.replaceFirst(":[0-9]{1,5}$", "");
    Pattern literal = address.isLoopbackAddress() ? LOOPBACK : ADDRESS;
    if (!LOCAL_NAMES.contains(name) && !hosts.contains(name) && !literal.matcher(name).matches()) {
      throw new Refusal(
          403,
          "host_not_allowed",
          "this server does not go by the name %s; start it with --allow-host if it should"
              .formatted(Problems.quote(name)));
    }
    String origin = exchange.header("Origin").toLowerCase(Locale.ROOT);
    exchange.setHeader("Vary", "Origin");
    if (origins.contains(origin)) {
      exchange.setHeader("Access-Control-Allow-Origin", origin);
      String asked = exchange.header("Access-Control-Request-Headers");
      if (asked.matches("[\\w, -]+")) {
        exchange.setHeader("Access-Control-Allow-Headers", asked);
      }
    } else if (!origin.isEmpty() && !origin.equals("http://" + host)) {
      throw new Refusal(
          403,
          "origin_not_allowed",
          "pages of %s may not call this server; start it with --allow-origin if they should"
              .formatted(Problems.quote(origin)));
    }
  }

  public void checkKey(Exchange exchange) {
    String given = exchange.header("Authorization");
    if (key != null
        && !(given.regionMatches(true, 0, BEARER, 0, BEARER.length())
            && MessageDigest.isEqual(
                given.substring(BEARER.length()).getBytes(UTF_8), key.getBytes(UTF_8)))) {
      exchange.setHeader("WWW-Authenticate", "Bearer");
      throw new Refusal(
          401,
          "invalid_api_key",
          "the key is missing or wrong; send it as 'Authorization: Bearer KEY'");
    }
  }

  /** Without the key. */
  @Override
  public String toString() {
    return "Access[" + address + "]";
  }
}
