package dev.latq.internal.device;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Joins a kernel file with those that it includes, since a driver cannot look into a jar. Each is
 * taken once, whatever #if surrounds it. A host.cl is left out: the real macros take its place.
 */
final class Includes {
  private static final String INCLUDE = "#include ";
  private static final Map<String, List<String>> FILES = new ConcurrentHashMap<>();

  private final String macros;
  private final StringBuilder source;
  private final Set<String> taken = new HashSet<>();

  private Includes(String macros) {
    this.macros = macros;
    source = new StringBuilder(macros);
  }

  static String expand(String macros, String file) {
    Includes includes = new Includes(macros);
    includes.add(file);
    return includes.source.toString();
  }

  private void add(String file) {
    if (file.endsWith("/host.cl") || !taken.add(file)) {
      return;
    }
    List<String> lines = FILES.computeIfAbsent(file, Includes::read);
    mark(1, file);
    for (int i = 0; i < lines.size(); i++) {
      String line = lines.get(i);
      if (line.startsWith(INCLUDE)) {
        String name = quoted(line.substring(INCLUDE.length()));
        add(
            name.startsWith("../")
                ? name.substring(3)
                : file.substring(0, file.indexOf('/') + 1) + name);
        mark(i + 2, file);
      } else {
        source.append(line.equals("#pragma once") ? "" : line).append('\n');
      }
    }
  }

  /** The name between the quotes, there or in the macro that stands there. */
  private String quoted(String text) {
    if (text.startsWith("\"")) {
      return text.substring(1, text.indexOf('"', 1));
    }
    String definition = "#define " + text.split(" ", -1)[0] + " ";
    if (!macros.contains(definition)) {
      throw new IllegalStateException("the host does not define " + text);
    }
    return quoted(macros.substring(macros.indexOf(definition) + definition.length()));
  }

  private void mark(int line, String file) {
    source.append("#line ").append(line).append(" \"").append(file).append("\"\n");
  }

  private static List<String> read(String file) {
    try (InputStream in = Includes.class.getResourceAsStream("/dev/latq/kernels/" + file)) {
      return new String(Objects.requireNonNull(in, file).readAllBytes(), UTF_8).lines().toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
