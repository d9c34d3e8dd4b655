package dev.latq.internal.batch.hub;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** The environment variables of Hugging Face's own client, with its defaults. */
final class HubSettings {
  private static final int DEFAULT_TIMEOUT_SECONDS = 30;

  private final Map<String, String> environment;

  HubSettings(Map<String, String> environment) {
    this.environment = environment;
  }

  boolean offline() {
    return first("HF_HUB_OFFLINE", "TRANSFORMERS_OFFLINE")
        .filter(value -> value.matches("(?i)1|on|yes|true"))
        .isPresent();
  }

  /** With no slash at its end. */
  URI endpoint() {
    String text = first("HF_ENDPOINT").orElse("https://huggingface.co").replaceAll("/+$", "");
    String fault = "HF_ENDPOINT is no address. Give one that begins with https:// or http://.";
    try {
      URI endpoint = new URI(text);
      if (!text.matches("https?://.*") || endpoint.getHost() == null) {
        throw new LatqException(fault);
      }
      return endpoint;
    } catch (URISyntaxException e) {
      throw new LatqException(fault, e);
    }
  }

  Path cache() {
    return path("HF_HUB_CACHE", "HUGGINGFACE_HUB_CACHE").orElse(home().resolve("hub"));
  }

  /** HF_TOKEN, or else the one that 'hf auth login' has stored. */
  Optional<String> token() {
    Optional<String> token = first("HF_TOKEN").or(this::storedToken);
    // The JDK's own complaint about a header would print the token.
    if (token.isPresent() && !token.get().matches("\\p{Graph}+")) {
      throw new LatqException(
          "the Hugging Face token holds a space or a special character. Set HF_TOKEN again.");
    }
    return token;
  }

  int timeoutMillis() {
    return 1000
        * first("HF_HUB_DOWNLOAD_TIMEOUT")
            .filter(seconds -> seconds.matches("[1-9]\\d{0,5}"))
            .map(Integer::parseInt)
            .orElse(DEFAULT_TIMEOUT_SECONDS);
  }

  private Optional<String> storedToken() {
    Path file = path("HF_TOKEN_PATH").orElse(home().resolve("token"));
    try {
      String token = Files.isRegularFile(file) ? Files.readString(file).strip() : "";
      return Optional.of(token).filter(text -> !text.isEmpty());
    } catch (IOException e) {
      throw Problems.unreadable(file, e);
    }
  }

  private Path home() {
    Path caches = path("XDG_CACHE_HOME").orElse(Path.of(userHome(), ".cache"));
    return path("HF_HOME").orElse(caches.resolve("huggingface"));
  }

  private String userHome() {
    return first("HOME").orElse(System.getProperty("user.home"));
  }

  private Optional<Path> path(String... names) {
    return first(names)
        .map(text -> text.startsWith("~/") ? userHome() + text.substring(1) : text)
        .map(Path::of);
  }

  private Optional<String> first(String... names) {
    return Arrays.stream(names)
        .map(environment::get)
        .filter(Objects::nonNull)
        .map(String::strip)
        .filter(value -> !value.isEmpty())
        .findFirst();
  }
}
