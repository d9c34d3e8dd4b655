package dev.latq.internal.batch.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.batch.plan.Plan;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;

/** Sixty-four bits that change with anything that could change a job's output. */
final class Fingerprint {
  private final CRC32 high = new CRC32();
  private final CRC32C low = new CRC32C();

  private Fingerprint() {}

  static long of(Plan plan, List<Path> inputs) throws IOException {
    Fingerprint sum = new Fingerprint();
    sum.add(String.valueOf(Fingerprint.class.getPackage().getImplementationVersion()));
    sum.add(plan.names().toString());
    for (Plan.WeightFile file : plan.weightFiles()) {
      sum.add(file.layout().identity());
      file.items().forEach(item -> sum.add(item.scheme() + item.note()));
    }
    for (Path input : inputs) {
      sum.add(state(input));
    }
    return sum.high.getValue() << 32 | sum.low.getValue();
  }

  /**
   * Stands for a file's content, which would take too long to read. Unlike the time of the last
   * modification, that of the last change cannot be set back.
   */
  private static String state(Path file) throws IOException {
    boolean unix = file.getFileSystem().supportedFileAttributeViews().contains("unix");
    Map<String, Object> attributes =
        Files.readAttributes(
            file, unix ? "unix:size,lastModifiedTime,ctime" : "size,lastModifiedTime");
    return new TreeMap<>(attributes).toString();
  }

  private void add(String text) {
    add((text + "\n").getBytes(UTF_8));
  }

  private void add(byte[] bytes) {
    high.update(bytes);
    low.update(bytes);
  }
}
