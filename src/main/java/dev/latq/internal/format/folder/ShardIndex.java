package dev.latq.internal.format.folder;

import com.fasterxml.jackson.core.JsonToken;
import dev.latq.LatqException;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** A file such as model.safetensors.index.json: the shards, sorted, and the tensors in them. */
public record ShardIndex(List<Path> shards, List<String> tensorNames) {
  public static ShardIndex read(Path file) {
    Limits.Budget budget = new Limits.Budget(file);
    Set<String> shardNames = new TreeSet<>();
    List<String> tensorNames = new ArrayList<>();
    Json.readObject(
        file,
        parser -> {
          if (parser.currentName().equals("weight_map")) {
            Json.expect(parser, JsonToken.START_OBJECT, "the weight_map must be an object");
            while (Json.nextMember(parser)) {
              Json.expect(parser, JsonToken.VALUE_STRING, "the weight_map must name files");
              Limits.check(
                  file, "a shard's name length", parser.getTextLength(), Limits.NAME_CHARACTERS);
              tensorNames.add(budget.keep(parser.currentName()));
              if (shardNames.add(parser.getText())) {
                budget.keep(parser.getText());
              }
            }
          }
        });
    if (shardNames.isEmpty()) {
      throw Problems.damaged(file, "it has no weight_map, or an empty one");
    }
    List<Path> shards = shardNames.stream().map(name -> inside(file, name)).distinct().toList();
    return new ShardIndex(shards, tensorNames);
  }

  /** Judged by the name alone: in a Hugging Face cache every shard is a link that leads outside. */
  private static Path inside(Path index, String name) {
    // Windows' forms are refused everywhere, so that a folder means the same on every system.
    if (name.matches("(?s)([/\\\\]|[A-Za-z]:).*|(.*[/\\\\])?\\.\\.([/\\\\].*)?")) {
      throw Problems.of(
          index,
          "it names " + Problems.quote(name) + ", a path outside the model's folder",
          "Move the shard into the folder and name it there.");
    }
    try {
      return index.resolveSibling(index.getFileSystem().getPath(name).normalize());
    } catch (InvalidPathException e) {
      throw Problems.localeFault(name)
          .map(fault -> new LatqException(Problems.printable(index + ": " + fault), e))
          .orElseGet(() -> Problems.damaged(index, Problems.quote(name) + " is no file name"));
    }
  }
}
