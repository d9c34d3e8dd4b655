package dev.latq.internal.batch.run;

import dev.latq.internal.format.Problems;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Notices an input that changes during a run. */
final class InputWatch {
  private final Map<Path, String> states = new LinkedHashMap<>();

  InputWatch(List<Path> inputs) throws IOException {
    for (Path input : inputs) {
      states.put(input, Fingerprint.state(input));
    }
  }

  void checkAll() throws IOException {
    for (Path input : states.keySet()) {
      check(input);
    }
  }

  void check(Path input) throws IOException {
    if (!Files.exists(input) || !Fingerprint.state(input).equals(states.get(input))) {
      throw Problems.of(
          input, "the input changed while it was read", "Run again once it is at rest.");
    }
  }
}
