package dev.latq.internal.format.container;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.LatqException;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.matrix.CodedMatrix;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.zip.CRC32;

/**
 * A Jazzer target: any bytes decode or give a LatqException. It first makes the checksums right, as
 * a forger would, since else no change would get past them.
 */
public final class ContainerFuzzer {
  private static final MatrixEngine MATRICES = MatrixEngine.open("cpu");
  private static Path scratch;

  private ContainerFuzzer() {}

  public static void fuzzerInitialize() throws IOException {
    scratch = Files.createTempFile("latq-fuzz", "");
  }

  public static void fuzzerTearDown() throws IOException {
    Files.delete(scratch);
  }

  public static void fuzzerTestOneInput(byte[] input) throws IOException {
    decodes(input, scratch);
  }

  static boolean decodes(byte[] input, Path path) throws IOException {
    try {
      forge(input.clone(), path);
      try (LatqFile file = LatqFile.open(path)) {
        for (StoredTensor tensor : file.tensors()) {
          if (tensor.layout().matrix() == null) {
            file.check(tensor.layout().name());
          } else {
            CodedMatrix matrix = file.matrix(tensor.layout().name());
            MATRICES.decode(matrix, matrix.header().rows() - 1, 1, (row, values) -> {});
          }
        }
      }
      return true;
    } catch (LatqException refusal) {
      return false;
    }
  }

  private static void forge(byte[] bytes, Path path) throws IOException {
    try (RandomAccessFile out = new RandomAccessFile(path.toFile(), "rw")) {
      out.write(bytes);
      out.setLength(bytes.length);
      StringBuilder crcs = new StringBuilder();
      int headerBytes = bytes.length;
      try (TensorFile file = TensorFiles.open(path)) {
        if (!LatqFile.isLatq(file)) {
          return;
        }
        for (Tensor tensor : file.tensors()) {
          ByteBuffer data = ByteBuffer.allocate((int) tensor.byteLength());
          tensor.read(0, data);
          CRC32 crc = new CRC32();
          crc.update(data.flip());
          crcs.append(data.limit() == 0 ? "" : HexFormat.of().toHexDigits((int) crc.getValue()));
          headerBytes -= data.limit();
        }
      }
      String key = Header.CRCS + "\":\"";
      int at = new String(bytes, ISO_8859_1).indexOf(key) + key.length();
      byte[] header = Arrays.copyOf(bytes, headerBytes);
      if (at >= key.length() && at + crcs.length() <= headerBytes) {
        System.arraycopy(crcs.toString().getBytes(ISO_8859_1), 0, header, at, crcs.length());
      }
      Header.seal(header);
      out.seek(0);
      out.write(header);
    }
  }
}
