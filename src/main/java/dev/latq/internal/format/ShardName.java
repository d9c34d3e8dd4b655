package dev.latq.internal.format;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** A name such as model-00002-of-00005.safetensors, which tells the names of the other shards. */
public record ShardName(Path file, String before, int digits, int count, String after) {
  private static final Pattern NUMBERED = Pattern.compile("(.*-)(\\d{1,6})(-of-(\\d{1,6})\\..*)");

  public static Optional<ShardName> of(Path file) {
    Matcher name = NUMBERED.matcher(String.valueOf(file.getFileName()));
    if (!name.matches()) {
      return Optional.empty();
    }
    int count = Integer.parseInt(name.group(4));
    Limits.check(file, "the number of shards in its name", count, Limits.TENSORS);
    return Optional.of(
        new ShardName(file, name.group(1), name.group(2).length(), count, name.group(3)));
  }

  /** The shards from 1 to the count; from 0 to one below it where a shard 0 exists. */
  public List<Path> all() {
    int first = Files.exists(shard(0)) ? 0 : 1;
    return IntStream.range(first, first + count).mapToObj(this::shard).toList();
  }

  private Path shard(int number) {
    String text = Integer.toString(number);
    return file.resolveSibling(
        before + "0".repeat(Math.max(0, digits - text.length())) + text + after);
  }

  public void requireAll() {
    requirePresent(all());
  }

  /** Fails, with the first missing shard and the number of them, unless all exist. */
  public static void requirePresent(List<Path> shards) {
    List<Path> missing = shards.stream().filter(shard -> !Files.exists(shard)).toList();
    if (!missing.isEmpty()) {
      throw Problems.of(
          missing.get(0),
          "this shard is missing (" + missing.size() + " missing of " + shards.size() + ")",
          "Finish the download, and keep the shards in one folder.");
    }
  }
}
