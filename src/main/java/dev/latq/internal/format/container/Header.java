package dev.latq.internal.format.container;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.latq.internal.code.Code;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import dev.latq.internal.format.safetensors.SafetensorsHeader.Entry;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.zip.CRC32;

/** Builds the safetensors header of a latq file, and computes its checksum. */
final class Header {
  /**
   * The newest. A file states the oldest version that can hold it, so that older readers open it.
   */
  static final int FORMAT_VERSION = 3;

  static final String PREFIX = "latq.";
  static final String VERSION = PREFIX + "version";
  static final String CHECKSUM = PREFIX + "checksum";
  static final String CRCS = PREFIX + "crc32";
  static final String CODE = PREFIX + "code.";
  static final String TENSOR = PREFIX + "tensor.";
  static final int CRC_DIGITS = 8;

  private static final byte[] CHECKSUM_KEY = ('"' + CHECKSUM + "\":\"").getBytes(US_ASCII);
  private static final String BLANK = "0".repeat(CRC_DIGITS);

  private Header() {}

  /** The header, with its checksum still blank. */
  static SafetensorsHeader of(
      List<StoredTensor> tensors, Links links, Map<String, String> ownMetadata) {
    Map<String, String> metadata = new HashMap<>(ownMetadata);
    metadata.putAll(links.metadata());
    List<Entry> entries = new ArrayList<>();
    List<Code> codes = new ArrayList<>();
    StringBuilder crcs = new StringBuilder();
    for (StoredTensor tensor : tensors) {
      TensorLayout layout = tensor.layout();
      MatrixLayout matrix = layout.matrix();
      if (matrix == null) {
        entries.add(new Entry(layout.name(), layout.dtype(), layout.shape()));
      } else {
        Code code = matrix.rowFormat().code();
        if (!codes.contains(code)) {
          metadata.put(CODE + codes.size(), Parameters.text(code));
          codes.add(code);
        }
        metadata.put(
            TENSOR + layout.name(),
            Parameters.text(
                layout, matrix, codes.indexOf(code), Objects.requireNonNull(tensor.steps())));
        for (Section section : matrix.sections()) {
          entries.add(layout.entry(matrix, section, tensor.bytes(section)));
        }
      }
      for (StoredTensor.Piece piece : tensor.pieces()) {
        // Empty tensors have no place in the order of the data, and nothing to check.
        crcs.append(piece.bytes() == 0 ? "" : HexFormat.of().toHexDigits(piece.crc()));
      }
    }
    int version =
        tensors.stream().mapToInt(tensor -> tensor.layout().formatVersion()).max().orElse(1);
    metadata.put(
        VERSION,
        Integer.toString(links.isEmpty() ? version : Math.max(version, Links.FORMAT_VERSION)));
    metadata.put(CHECKSUM, BLANK);
    metadata.put(CRCS, crcs.toString());
    return new SafetensorsHeader(entries, metadata);
  }

  /**
   * Blanks the checksum in these bytes, which run from the start of a file to its data, and puts in
   * the right one. Returns it, or the empty string if there is no place for it.
   */
  static String seal(byte[] header) {
    for (int at = Long.BYTES + 1; at + CHECKSUM_KEY.length + CRC_DIGITS <= header.length; at++) {
      int end = at + CHECKSUM_KEY.length;
      if (header[at] == '"'
          && header[at - 1] != '\\'
          && Arrays.equals(header, at, end, CHECKSUM_KEY, 0, CHECKSUM_KEY.length)) {
        System.arraycopy(BLANK.getBytes(US_ASCII), 0, header, end, CRC_DIGITS);
        CRC32 crc = new CRC32();
        crc.update(header, 0, header.length);
        String checksum = HexFormat.of().toHexDigits((int) crc.getValue());
        System.arraycopy(checksum.getBytes(US_ASCII), 0, header, end, CRC_DIGITS);
        return checksum;
      }
    }
    return "";
  }
}
