package dev.latq.internal.format.container;

import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.StoredTensor.Piece;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import dev.latq.internal.matrix.UnitSizes;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The plan of a latq file: its tensors in order, and the room that its header will need. */
public final class FileLayout {
  /** Sizes with as many digits as they can have. */
  private static final UnitSizes LONGEST_STEPS = new UnitSizes(1L << 44, 1L << 44, 1L << 44);

  /** From above, what a reader keeps for an entry of the header beside its text. */
  private static final int PARSED_ENTRY_BYTES = 250;

  private final List<TensorLayout> tensors;
  private final Links links;
  private final Map<String, String> metadata;
  private final byte[] longestHeader;

  public FileLayout(Path source, List<TensorLayout> tensors, Map<String, String> metadata) {
    this(source, tensors, Links.NONE, metadata, null);
  }

  /**
   * Plans a file, or refuses one that could not be read back.
   *
   * @param source the file that messages name
   * @param metadata the model's own
   */
  public FileLayout(
      Path source,
      List<TensorLayout> tensors,
      Links links,
      Map<String, String> metadata,
      @Nullable Provenance made) {
    this.links = links;
    this.tensors = List.copyOf(tensors);
    this.metadata = new HashMap<>(metadata);
    if (made != null) {
      this.metadata.putAll(made.metadata());
    }
    requireFreeNames(source, tensors);
    try {
      links.check(tensors);
    } catch (IllegalArgumentException e) {
      throw Problems.of(source, "in the output, " + e.getMessage(), "Rename the tensor.");
    }
    for (String key : metadata.keySet()) {
      if (key.startsWith(Header.PREFIX)) {
        throw Problems.of(
            source, "its metadata key " + Problems.quote(key) + " is reserved", "Rename the key.");
      }
    }
    SafetensorsHeader header =
        Header.of(tensors.stream().map(FileLayout::largest).toList(), links, this.metadata);
    longestHeader = header.toBytes();
    long entries = (long) header.entries().size() + header.metadata().size();
    if (2L * longestHeader.length + PARSED_ENTRY_BYTES * entries > Limits.PARSED_BYTES) {
      throw Problems.of(
          source,
          "its " + tensors.size() + " tensors are too many for the header of one latq file",
          "Split it into shards.");
    }
  }

  /** Refuses a tensor whose name a section of a coded one could have. */
  public static void requireFreeNames(Path source, List<TensorLayout> tensors) {
    Set<String> names = new HashSet<>();
    tensors.forEach(tensor -> names.add(tensor.name()));
    for (TensorLayout tensor : tensors) {
      for (Section section : tensor.matrix() == null ? new Section[0] : Section.values()) {
        String name = section.storedName(tensor.name());
        if (names.contains(name) || name.length() > Limits.NAME_CHARACTERS) {
          throw Problems.of(
              source,
              "the name "
                  + Problems.quote(name)
                  + " is needed to store tensor "
                  + Problems.quote(tensor.name())
                  + ", but is taken or too long",
              "Rename the tensor, or leave it as it is with --keep.");
        }
      }
    }
  }

  private static StoredTensor largest(TensorLayout tensor) {
    MatrixLayout matrix = tensor.matrix();
    return matrix == null
        ? new StoredTensor(tensor, null, List.of(new Piece(tensor.originalBytes(), 0)))
        : new StoredTensor(
            tensor,
            LONGEST_STEPS,
            matrix.sections().stream().map(part -> new Piece(matrix.maxBytes(part), 0)).toList());
  }

  public List<TensorLayout> tensors() {
    return tensors;
  }

  public Links links() {
    return links;
  }

  Map<String, String> metadata() {
    return metadata;
  }

  /** Where the data begins. */
  public int headerBytes() {
    return longestHeader.length;
  }

  /** The file's exact size, unless entropy coding shrinks it. */
  public long bytes() {
    return headerBytes() + tensors.stream().mapToLong(TensorLayout::storedBytes).sum();
  }

  /** Bytes that differ between any two plans that differ. */
  public byte[] identity() {
    return longestHeader.clone();
  }
}
