package dev.latq.internal.batch.hub;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A model on the hub.
 *
 * @param repository ORG/NAME
 * @param revision a branch, a tag or a commit
 */
public record HubName(String repository, String revision) {
  static final Pattern COMMIT = Pattern.compile("[0-9a-f]{40}");

  private static final String PREFIX = "hf:";
  private static final String CACHE_PREFIX = "models--";

  /** Since it cannot begin with a dot, it is safe in a path. */
  private static final String WORD = "\\w[\\w.+-]{0,127}";

  private static final Pattern FORM =
      Pattern.compile("hf:(W(?:/W)?)(?:@(W(?:/W){0,8}))?".replace("W", WORD));

  /** The name that an input spells, unless it is an ordinary path or a file of that name exists. */
  public static Optional<HubName> of(Path input) {
    String text = input.toString().replace(File.separatorChar, '/');
    if (!text.startsWith(PREFIX) || Files.exists(input)) {
      return Optional.empty();
    }
    Matcher parts = FORM.matcher(text);
    if (!parts.matches() || parts.group(1).contains("--")) {
      throw new LatqException(
          Problems.quote(text) + " is no model's name. Write hf:ORG/NAME or hf:ORG/NAME@REVISION.");
    }
    return Optional.of(
        new HubName(parts.group(1), parts.group(2) == null ? "main" : parts.group(2)));
  }

  /** The model and commit of a folder in the cache; empty for any other path. */
  public static Optional<HubName> ofSnapshot(Path folder) {
    Path path = folder.toAbsolutePath().normalize();
    int depth = path.getNameCount();
    if (depth < 3) {
      return Optional.empty();
    }
    String entry = path.getName(depth - 3).toString();
    String commit = path.getName(depth - 1).toString();
    return entry.startsWith(CACHE_PREFIX) && COMMIT.matcher(commit).matches()
        ? Optional.of(
            new HubName(entry.substring(CACHE_PREFIX.length()).replace("--", "/"), commit))
        : Optional.empty();
  }

  String cacheEntry() {
    return CACHE_PREFIX + repository.replace("/", "--");
  }

  LatqException problem(String cause, String cure) {
    return new LatqException(Problems.printable(this + ": " + cause + ". " + cure));
  }

  @Override
  public String toString() {
    return PREFIX + repository + (revision.equals("main") ? "" : "@" + revision);
  }
}
