package dev.latq.internal.batch.hub;

import dev.latq.LatqException;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.format.Problems;
import java.io.IOException;
import java.net.UnknownHostException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Turns a model's name into a folder in Hugging Face's cache, and fetches what that lacks. */
public final class Hub {
  private static final Logger LOG = LoggerFactory.getLogger(Hub.class);

  private final HubName name;
  private final HubSettings settings;
  private final CacheEntry entry;

  public Hub(HubName name, Map<String, String> environment) {
    this.name = name;
    settings = new HubSettings(environment);
    entry = new CacheEntry(settings.cache(), name);
  }

  /** The listener is told of the bytes that are downloaded. */
  public Path folder(Progress.Listener listener) {
    try {
      if (settings.offline()) {
        return cached()
            .orElseThrow(
                () ->
                    name.problem(
                        "it is not in "
                            + entry.cache()
                            + ", and HF_HUB_OFFLINE forbids to fetch it",
                        "Unset that, or set HF_HOME to a cache that has it."));
      }
      HubClient client = new HubClient(name, settings);
      HubClient.Listing listing;
      try {
        listing = client.list();
      } catch (IOException e) {
        Path folder = cached().orElseThrow(() -> unreachable(client, e));
        LOG.warn("{} cannot be reached; using {} as it is in the cache", client.host(), name);
        return folder;
      }
      return fetch(client, listing, listener);
    } catch (IOException e) {
      throw Output.cannotWrite(entry.folder(), e);
    }
  }

  private Path fetch(HubClient client, HubClient.Listing listing, Progress.Listener listener)
      throws IOException {
    String commit = listing.commit();
    Path snapshot = entry.snapshot(commit);
    List<String> needed = NeededFiles.among(listing.files(), name);
    List<RemoteFile> missing = new ArrayList<>();
    for (String file : needed) {
      if (!CacheEntry.isIntact(snapshot.resolve(file))) {
        try {
          missing.add(client.describe(commit, file));
        } catch (IOException e) {
          throw unreachable(client, e);
        }
      }
    }
    long bytes = missing.stream().mapToLong(RemoteFile::bytes).sum();
    if (!missing.isEmpty()) {
      LOG.info(
          "fetching {} of the {} of {}, {}, into {}",
          missing.size(),
          Text.count(listing.files().size(), "file"),
          name,
          Text.bytes(bytes),
          entry.folder());
    }
    Progress progress = new Progress(listener, bytes);
    for (RemoteFile file : missing) {
      progress.begin(file.name(), file.bytes());
      new Download(client, entry, commit, file).run(progress);
    }
    // Last, so that the commit before this one serves offline until this one is whole.
    entry.remember(commit);
    return snapshot;
  }

  /**
   * The snapshot of the revision, if it has weights. Opening it shows whether a shard is missing.
   */
  private Optional<Path> cached() throws IOException {
    Optional<Path> snapshot = entry.commit().map(entry::snapshot).filter(Files::isDirectory);
    if (snapshot.isEmpty()) {
      return snapshot;
    }
    List<Path> files;
    try (Stream<Path> all = Files.walk(snapshot.get())) {
      files = all.filter(path -> !Files.isDirectory(path)).toList();
    }
    for (Path file : files) {
      if (!CacheEntry.isIntact(file)) {
        throw Problems.of(
            file,
            "it is damaged: it does not match its hash",
            "Give the same command with a network and without HF_HUB_OFFLINE, to fetch it again.");
      }
    }
    return files.stream().anyMatch(NeededFiles::holdsWeights) ? snapshot : Optional.empty();
  }

  private LatqException unreachable(HubClient client, IOException cause) {
    return name.problem(
        client.host() + " cannot be reached: " + reason(cause),
        "Check the network and HF_ENDPOINT, and try again.");
  }

  static String reason(IOException cause) {
    return cause instanceof UnknownHostException
        ? "the host " + cause.getMessage() + " is unknown"
        : Output.reason(cause);
  }
}
