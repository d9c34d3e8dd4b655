package dev.latq.internal.engine.check;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSource;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Where latq's own classes are, and what tells one build of them from another. */
public final class Build {
  private static final List<String> LIBRARIES =
      List.of("org.jocl.CL", "com.sun.jna.Native", "org.slf4j.Logger");

  /** It changes with the kernels, and with the Java that they are compared with. */
  public static final String STAMP = stamp();

  private Build() {}

  /** An application may have loaded latq from places that are not on the JVM's class path. */
  static String classPath() {
    Set<String> entries = new LinkedHashSet<>();
    home(Build.class).ifPresent(path -> entries.add(path.toString()));
    for (String name : LIBRARIES) {
      try {
        home(Class.forName(name, false, Build.class.getClassLoader()))
            .ifPresent(path -> entries.add(path.toString()));
      } catch (ClassNotFoundException e) {
        throw new IllegalStateException("latq needs " + name, e);
      }
    }
    entries.add(System.getProperty("java.class.path", ""));
    entries.remove("");
    return String.join(File.pathSeparator, entries);
  }

  private static Optional<Path> home(Class<?> type) {
    CodeSource source = type.getProtectionDomain().getCodeSource();
    try {
      return source == null
              || source.getLocation() == null
              || !source.getLocation().getProtocol().equals("file")
          ? Optional.empty()
          : Optional.of(Path.of(source.getLocation().toURI()));
    } catch (URISyntaxException | IllegalArgumentException e) {
      return Optional.empty();
    }
  }

  /** Where the files cannot be seen, no verdict outlasts the process. */
  private static String stamp() {
    Optional<Path> home = home(Build.class);
    if (home.isPresent()) {
      try (java.util.stream.Stream<Path> files = Files.walk(home.get())) {
        return home.get()
            + " "
            + files
                .map(Path::toFile)
                .mapToLong(file -> file.length() + 31 * file.lastModified())
                .sum();
      } catch (IOException | UncheckedIOException e) {
        return "";
      }
    }
    return "";
  }
}
