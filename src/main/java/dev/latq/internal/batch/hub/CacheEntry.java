package dev.latq.internal.batch.hub;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Optional;
import java.util.UUID;

/**
 * One model in Hugging Face's cache, laid out as its client does, so that each finds what the other
 * has fetched: blobs/HASH, links to those in snapshots/COMMIT, and a commit in refs/REVISION.
 */
record CacheEntry(Path cache, HubName name) {
  Path folder() {
    return cache.resolve(name.cacheEntry());
  }

  Path snapshot(String commit) {
    return folder().resolve("snapshots").resolve(commit);
  }

  Path blob(RemoteFile file) {
    return folder().resolve("blobs").resolve(file.hash());
  }

  Path lock(RemoteFile file) {
    return cache.resolve(".locks").resolve(name.cacheEntry()).resolve(file.hash() + ".latq.lock");
  }

  /** The commit that the revision had when it was last fetched. */
  Optional<String> commit() throws IOException {
    String commit = Files.isRegularFile(ref()) ? Files.readString(ref()).strip() : name.revision();
    return Optional.of(commit).filter(HubName.COMMIT.asMatchPredicate());
  }

  void remember(String commit) throws IOException {
    if (!commit().equals(Optional.of(commit))) {
      Path fresh = scratchFor(ref());
      Files.move(Files.writeString(fresh, commit), ref(), StandardCopyOption.ATOMIC_MOVE);
    }
  }

  /** Whether a file of a snapshot is there, and has the hash that its link names, if it is one. */
  static boolean isIntact(Path file) throws IOException {
    if (!Files.isRegularFile(file)) {
      return false;
    }
    String target =
        Files.isSymbolicLink(file)
            ? String.valueOf(Files.readSymbolicLink(file).getFileName())
            : "";
    return !RemoteFile.HASH.matcher(target).matches()
        || new RemoteFile("", Files.size(file), target).isCopiedIn(file);
  }

  /** Puts a blob into a snapshot. */
  void link(String commit, RemoteFile file) throws IOException {
    Path place = snapshot(commit).resolve(file.name());
    Path fresh = scratchFor(place);
    try {
      Files.createSymbolicLink(fresh, place.resolveSibling("").relativize(blob(file)));
    } catch (IOException | UnsupportedOperationException noLinks) {
      Files.copy(blob(file), fresh);
    }
    Files.move(fresh, place, StandardCopyOption.ATOMIC_MOVE);
  }

  private Path ref() {
    return folder().resolve("refs").resolve(name.revision());
  }

  /** A free name, from which a file can be renamed to its place while other runs read. */
  private Path scratchFor(Path place) throws IOException {
    Files.createDirectories(place.resolveSibling(""));
    return folder().resolve("." + UUID.randomUUID());
  }
}
