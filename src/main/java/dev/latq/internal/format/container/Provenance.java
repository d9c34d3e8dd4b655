package dev.latq.internal.format.container;

import java.util.Map;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * How a file was made. It names no path, time or device, so equal jobs give equal bytes.
 *
 * @param version latq's
 * @param source the name of the input
 */
public record Provenance(String version, String source, String options, String calibration) {
  private static final String PREFIX = Header.PREFIX + "made.";

  Map<String, String> metadata() {
    return Map.of(
        PREFIX + "version",
        version,
        PREFIX + "source",
        source,
        PREFIX + "options",
        options,
        PREFIX + "calibration",
        calibration);
  }

  /** Null for a file that does not say. */
  static @Nullable Provenance read(Map<String, String> metadata) {
    UnaryOperator<String> value = key -> metadata.getOrDefault(PREFIX + key, "");
    return value.apply("version").isEmpty()
        ? null
        : new Provenance(
            value.apply("version"),
            value.apply("source"),
            value.apply("options"),
            value.apply("calibration"));
  }
}
