package dev.latq.internal.format.container;

import dev.latq.LatqException;
import dev.latq.internal.code.Code;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.container.StoredTensor.Piece;
import dev.latq.internal.format.safetensors.SafetensorsHeader.Entry;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Checks the header of a latq file, and finds the model's tensors among the stored ones. */
final class HeaderReader {
  private final Path path;
  private final TensorFile file;
  private final Map<String, String> metadata;
  private final Map<String, Piece> pieces = new HashMap<>();
  private final Map<Integer, Code> codes = new HashMap<>();

  HeaderReader(Path path, TensorFile file) {
    this.path = path;
    this.file = file;
    metadata = file.metadata();
  }

  static LatqException damaged(Path path, String fault) {
    return Problems.of(
        path, "the file is damaged: " + fault, "Fetch it again, or quantize the original again.");
  }

  /** The tensors by name, in the order of their data. */
  Map<String, StoredTensor> read() {
    long version = checkVersionAndChecksum();
    readCrcs();
    Map<String, StoredTensor> owners = new HashMap<>();
    for (Map.Entry<String, String> pair : metadata.entrySet()) {
      if (pair.getKey().startsWith(Header.TENSOR)) {
        String name = pair.getKey().substring(Header.TENSOR.length());
        try {
          StoredTensor tensor = coded(name, new Parameters(pair.getValue()));
          if (tensor.layout().formatVersion() > version) {
            throw new IllegalArgumentException(
                "they need a later format version than the file states");
          }
          tensor.layout().storedNames().forEach(stored -> owners.put(stored, tensor));
        } catch (IllegalArgumentException e) {
          throw damaged(
              path, "in the parameters of tensor " + Problems.quote(name) + ", " + e.getMessage());
        }
      }
    }
    Map<String, StoredTensor> tensors = new LinkedHashMap<>();
    for (Tensor stored : file.tensors()) {
      StoredTensor tensor = owners.get(stored.name());
      if (tensor == null) {
        TensorLayout layout = new TensorLayout(stored.name(), stored.dtype(), stored.shape(), null);
        tensor = new StoredTensor(layout, null, List.of(piece(stored)));
      }
      tensors.put(tensor.layout().name(), tensor);
    }
    return tensors;
  }

  /** Of a file whose tensors have been read. */
  Links links(List<TensorLayout> tensors) {
    try {
      Links links = Links.read(metadata);
      links.check(tensors);
      if (!links.isEmpty()
          && Long.parseLong(metadata.getOrDefault(Header.VERSION, "0")) < Links.FORMAT_VERSION) {
        throw damaged(path, "its links need a later format version than it states");
      }
      return links;
    } catch (IllegalArgumentException e) {
      throw damaged(path, String.valueOf(e.getMessage()));
    }
  }

  /** The version is judged first, since a later one may compute its checksum otherwise. */
  private long checkVersionAndChecksum() {
    String version = metadata.getOrDefault(Header.VERSION, "");
    boolean intact = checksum().equals(metadata.get(Header.CHECKSUM));
    if (!version.matches("[1-9][0-9]{0,17}")) {
      throw damaged(path, "it has no valid format version");
    }
    if (Long.parseLong(version) > Header.FORMAT_VERSION) {
      throw Problems.of(
          path,
          "it has the newer format version "
              + version
              + ", and this latq reads up to version "
              + Header.FORMAT_VERSION,
          "Please upgrade latq" + (intact ? "." : "; if none is newer, fetch the file again."));
    }
    if (!intact) {
      throw damaged(path, "its header does not match its checksum");
    }
    return Long.parseLong(version);
  }

  private String checksum() {
    try (InputStream in = Files.newInputStream(path)) {
      long data = file.tensors().stream().mapToLong(Tensor::byteLength).sum();
      long length = Files.size(path) - data;
      byte[] header =
          new byte[(int) Math.max(0, Math.min(length, Long.BYTES + Limits.HEADER_BYTES))];
      in.readNBytes(header, 0, header.length);
      return Header.seal(header);
    } catch (IOException e) {
      throw Problems.of(path, "it cannot be read: " + e, "Check the path and the disk.");
    }
  }

  private void readCrcs() {
    String crcs = metadata.getOrDefault(Header.CRCS, "");
    List<Tensor> filled = file.tensors().stream().filter(t -> t.byteLength() > 0).toList();
    if (crcs.length() != filled.size() * Header.CRC_DIGITS || !crcs.matches("[0-9a-f]*")) {
      throw damaged(path, "it does not hold a CRC for each tensor");
    }
    for (int i = 0; i < filled.size(); i++) {
      int crc = HexFormat.fromHexDigits(crcs, i * Header.CRC_DIGITS, (i + 1) * Header.CRC_DIGITS);
      pieces.put(filled.get(i).name(), new Piece(filled.get(i).byteLength(), crc));
    }
  }

  private Piece piece(Tensor stored) {
    return pieces.getOrDefault(stored.name(), new Piece(0, 0));
  }

  private StoredTensor coded(String name, Parameters parameters) {
    if (file.find(name).isPresent()) {
      throw new IllegalArgumentException("the name is also that of a stored tensor");
    }
    boolean columnScales = file.find(Section.COLUMNS.storedName(name)).isPresent();
    TensorLayout layout = parameters.tensor(name, this::code, columnScales);
    MatrixLayout matrix = Objects.requireNonNull(layout.matrix());
    List<Piece> found = new ArrayList<>();
    for (Section section : matrix.sections()) {
      String storedName = Problems.quote(section.storedName(name));
      Tensor stored =
          file.find(section.storedName(name))
              .orElseThrow(() -> new IllegalArgumentException(storedName + " is missing"));
      boolean varies = section == Section.INDICES && matrix.entropyCoded();
      Entry expected =
          layout.entry(matrix, section, varies ? stored.byteLength() : matrix.bytes(section));
      if (stored.dtype() != expected.dtype() || !stored.shape().equals(expected.shape())) {
        throw new IllegalArgumentException(
            "expected " + expected.dtype() + " " + expected.shape() + ", but found " + stored);
      }
      found.add(piece(stored));
    }
    return new StoredTensor(layout, parameters.steps(), found);
  }

  private Code code(int index) {
    String text = metadata.get(Header.CODE + index);
    if (text == null) {
      throw new IllegalArgumentException("code " + index + " is missing");
    }
    return codes.computeIfAbsent(index, unused -> new Parameters(text).code());
  }
}
