package dev.latq.internal.device.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.Program;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Builds the programs that a job took the last time, on a thread of its own. Even from its cache a
 * driver needs some hundredths of a second for each.
 */
final class Forecast {
  private static final Logger LOG = LoggerFactory.getLogger(Forecast.class);

  // No kernel's text has these.
  private static final String BETWEEN_PROGRAMS = "\u001e";
  private static final String BETWEEN_FIELDS = "\u001f";

  private final String key;
  private final List<Program> expected;
  private final Set<Program> taken = ConcurrentHashMap.newKeySet();
  private final CompletableFuture<Void> building;

  Forecast(String key, Consumer<Program> builder) {
    this.key = key;
    byte[] entry = DiskCache.read(key);
    expected =
        entry == null
            ? List.of()
            : Arrays.stream(new String(entry, UTF_8).split(BETWEEN_PROGRAMS))
                .map(Forecast::parse)
                .toList();
    building =
        CompletableFuture.runAsync(
            () -> buildAll(builder), task -> new Thread(task, "latq-build").start());
  }

  private void buildAll(Consumer<Program> builder) {
    try {
      expected.forEach(builder);
    } catch (DeviceException e) {
      // If the job does need that program, it meets the failure itself.
      LOG.debug("A program was not built ahead: {}", e.getMessage());
    }
  }

  private static Program parse(String text) {
    String[] fields = text.split(BETWEEN_FIELDS, -1);
    return new Program(
        fields[0], fields[1], Boolean.parseBoolean(fields[2]), Integer.parseInt(fields[3]));
  }

  private static String text(Program program) {
    return String.join(
        BETWEEN_FIELDS,
        program.file(),
        program.macros(),
        String.valueOf(program.shortLanes()),
        String.valueOf(program.maxWorkGroupSize()));
  }

  void noteTaken(Program program) {
    taken.add(program);
  }

  void await() {
    building.join();
  }

  /** Keeps the list for the next time. */
  void close() {
    await();
    if (!taken.isEmpty() && !taken.equals(Set.copyOf(expected))) {
      String entry =
          taken.stream().map(Forecast::text).collect(Collectors.joining(BETWEEN_PROGRAMS));
      DiskCache.write(key, entry.getBytes(UTF_8));
    }
  }
}
