package dev.latq.internal.batch.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.batch.plan.Plan;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.Version;
import dev.latq.internal.format.container.FileLayout;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;

/** Sixty-four bits that change with anything that could change an output. */
final class Fingerprint {
  private final CRC32 high = new CRC32();
  private final CRC32C low = new CRC32C();

  private Fingerprint() {
    add(Version.NUMBER);
  }

  /** Of a whole job, without reading a weight. */
  static long of(Plan plan, List<Path> inputs) throws IOException {
    Fingerprint sum = new Fingerprint();
    sum.add(plan.names().toString());
    for (Plan.WeightFile file : plan.weightFiles()) {
      sum.add(ByteBuffer.wrap(file.layout().identity()));
      file.items().forEach(item -> sum.add(item.scheme() + item.note()));
    }
    for (Path input : inputs) {
      sum.add(state(input));
    }
    return sum.value();
  }

  /** Of how one tensor is coded. {@link SummedRows} stands for its values. */
  static long of(Plan.Item item) {
    Fingerprint sum = new Fingerprint();
    Tensor tensor = item.source();
    sum.add(
        ByteBuffer.wrap(
            new FileLayout(tensor.file(), List.of(item.layout()), Map.of()).identity()));
    sum.add(item.scheme().toString());
    return sum.value();
  }

  /**
   * Stands for a file's content. Unlike the time of the last modification, that of the last change
   * cannot be set back.
   */
  static String state(Path file) throws IOException {
    boolean unix = file.getFileSystem().supportedFileAttributeViews().contains("unix");
    Map<String, Object> attributes =
        Files.readAttributes(
            file, unix ? "unix:size,lastModifiedTime,ctime" : "size,lastModifiedTime");
    return new TreeMap<>(attributes).toString();
  }

  private void add(String text) {
    add(UTF_8.encode(text + "\n"));
  }

  private void add(ByteBuffer bytes) {
    high.update(bytes.duplicate());
    low.update(bytes);
  }

  private long value() {
    return high.getValue() << 32 | low.getValue();
  }
}
