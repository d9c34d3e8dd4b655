package dev.latq.internal.format.container;

import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.matrix.CodedMatrix;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;

/**
 * An open latq file. Opening checks the header; a tensor's data is checked when it is first asked
 * for. Safe to share among threads.
 */
public final class LatqFile implements AutoCloseable {
  /** Small, because each tensor of a model that is loaded leaves one behind as garbage. */
  private static final int CRC_BUFFER_BYTES = 1 << 16;

  private final Path path;
  private final TensorFile file;
  private final Map<String, StoredTensor> tensors;
  private final Links links;
  private final Set<String> checked = ConcurrentHashMap.newKeySet();

  private LatqFile(Path path, TensorFile file) {
    this.path = path;
    this.file = file;
    HeaderReader header = new HeaderReader(path, file);
    tensors = header.read();
    links = header.links(layouts());
  }

  public static LatqFile open(Path path) {
    TensorFile file = TensorFiles.open(path);
    try {
      return of(file);
    } catch (RuntimeException e) {
      file.close();
      throw e;
    }
  }

  /** Reads a file that is open already. Closing either closes both. */
  public static LatqFile of(TensorFile file) {
    Path path = file.files().get(0);
    if (!isLatq(file)) {
      throw Problems.of(
          path, "it is not a latq file", "Name a file that 'latq quantize' has written.");
    }
    return new LatqFile(path, file);
  }

  /** Either key tells, so that no single damaged byte makes a latq file pass for a plain one. */
  public static boolean isLatq(TensorFile file) {
    return file.format() == TensorFile.Format.SAFETENSORS
        && (file.metadata().containsKey(Header.VERSION)
            || file.metadata().containsKey(Header.CHECKSUM));
  }

  public Path path() {
    return path;
  }

  /** The model's tensors, coded and copied, in the order of the file. */
  public List<StoredTensor> tensors() {
    return List.copyOf(tensors.values());
  }

  private List<TensorLayout> layouts() {
    return tensors.values().stream().map(StoredTensor::layout).toList();
  }

  public Links links() {
    return links;
  }

  /** The tensors as the original model had them. */
  public List<Links.Whole> wholes() {
    return links.wholes(layouts());
  }

  /** The names of {@link #tensors}. */
  public List<String> names() {
    return List.copyOf(tensors.keySet());
  }

  public StoredTensor tensor(String name) {
    StoredTensor tensor = tensors.get(name);
    if (tensor == null) {
      throw Problems.of(
          path, "it has no tensor " + Problems.quote(name), "'latq inspect' lists its tensors.");
    }
    return tensor;
  }

  /** The metadata of the file that was quantized. */
  public Map<String, String> metadata() {
    Map<String, String> own = new TreeMap<>(file.metadata());
    own.keySet().removeIf(key -> key.startsWith(Header.PREFIX));
    return own;
  }

  /** How it was made, if it says so. */
  public @Nullable Provenance made() {
    return Provenance.read(file.metadata());
  }

  /** A coded tensor, which can be read for as long as the file is open. */
  public CodedMatrix matrix(String name) {
    return matrix(name, EnumSet.allOf(Section.class));
  }

  /** The same with means and scales alone. Its codes are not read, nor held to their CRCs. */
  public CodedMatrix sides(String name) {
    return matrix(name, EnumSet.of(Section.COLUMNS, Section.MEANS, Section.SCALES));
  }

  private CodedMatrix matrix(String name, Set<Section> wanted) {
    StoredTensor tensor = tensor(name);
    MatrixLayout layout = tensor.layout().matrix();
    if (layout == null) {
      throw Problems.of(
          path,
          "tensor " + Problems.quote(name) + " was copied, not quantized",
          "Read it as floats.");
    }
    Map<Section, Tensor> sections = new EnumMap<>(Section.class);
    for (Section section : layout.sections()) {
      if (wanted.contains(section)) {
        check(section.storedName(name), tensor.pieces().get(layout.sections().indexOf(section)));
        sections.put(section, stored(section.storedName(name)));
      }
    }
    try {
      return new StoredMatrix(layout, Objects.requireNonNull(tensor.steps()), sections);
    } catch (IllegalArgumentException e) {
      throw HeaderReader.damaged(path, "in tensor " + Problems.quote(name) + ", " + e.getMessage());
    }
  }

  /** A tensor that was copied. */
  public Tensor copied(String name) {
    if (tensor(name).layout().matrix() != null) {
      throw new IllegalArgumentException(name + " is quantized");
    }
    check(name);
    return stored(name);
  }

  /** Reads all of one tensor's data and holds it to its CRCs, once. */
  public void check(String name) {
    StoredTensor tensor = tensor(name);
    List<String> names = tensor.layout().storedNames();
    for (int i = 0; i < names.size(); i++) {
      check(names.get(i), tensor.pieces().get(i));
    }
  }

  private void check(String storedName, StoredTensor.Piece piece) {
    if (!checked.contains(storedName) && crc(stored(storedName)) != piece.crc()) {
      throw HeaderReader.damaged(
          path, "the data of " + Problems.quote(storedName) + " does not match its CRC");
    }
    checked.add(storedName);
  }

  private static int crc(Tensor stored) {
    long length = stored.byteLength();
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(length, CRC_BUFFER_BYTES));
    CRC32 crc = new CRC32();
    for (long done = 0; done < length; done += buffer.limit()) {
      stored.read(done, buffer.clear().limit((int) Math.min(buffer.capacity(), length - done)));
      crc.update(buffer.flip());
    }
    return (int) crc.getValue();
  }

  private Tensor stored(String name) {
    return file.find(name).orElseThrow();
  }

  @Override
  public void close() {
    file.close();
  }
}
