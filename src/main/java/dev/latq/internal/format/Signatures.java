package dev.latq.internal.format;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.LatqException;
import dev.latq.internal.format.TensorFile.Format;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Optional;

/** Tells by its first bytes what a file is, also when it is not what its name promises. */
public final class Signatures {
  public static final String NPY_MAGIC = "\223NUMPY";

  private static final int HEAD_BYTES = 512;
  private static final String FORMATS =
      "latq reads safetensors, .npy, .npz, GGUF and PyTorch's zip checkpoints.";

  /** The number that opens a checkpoint from before PyTorch 1.6, as a pickle holds it. */
  private static final String LEGACY_PYTORCH = "\212\012\154\374\234\106\371\040\152\250\120\031";

  private Signatures() {}

  /** The format; {@link Format#NPZ} stands for any zip archive. */
  public static Format formatOf(InputFile file) {
    String head = head(file);
    return recognise(head).orElseThrow(() -> explain(file.path(), head));
  }

  /** The first bytes, one to a character. */
  public static String head(InputFile file) {
    return new String(file.bytes(0, (int) Math.min(file.size(), HEAD_BYTES)).array(), ISO_8859_1);
  }

  public static Optional<Format> recognise(String head) {
    boolean json = head.length() > 8 && "{ \t\r\n".indexOf(head.charAt(8)) >= 0;
    if (head.startsWith(NPY_MAGIC)) {
      return Optional.of(Format.NPY);
    } else if (head.startsWith("GGUF")) {
      return Optional.of(Format.GGUF);
    } else if (json && (head.startsWith("\0\0\0\0", 4) || head.startsWith("\0{\"", 7))) {
      return Optional.of(Format.SAFETENSORS);
    } else if (head.startsWith("PK\3\4") || head.startsWith("PK\5\6")) {
      return Optional.of(Format.NPZ);
    }
    return Optional.empty();
  }

  public static boolean isLfsPointer(String head) {
    return text(head).startsWith("version https://git-lfs");
  }

  public static boolean isLegacyCheckpoint(String head) {
    return head.startsWith("\200") && head.contains(LEGACY_PYTORCH);
  }

  static boolean isWebPage(String head) {
    return text(head).matches("(?s)<(!doctype|!--|html|head|body|\\?xml).*");
  }

  private static String text(String head) {
    return head.replaceFirst("^\357\273\277", "").strip().toLowerCase(Locale.ROOT);
  }

  public static LatqException explain(Path file, String head) {
    String text = text(head);
    if (head.isEmpty()) {
      return Problems.of(file, "the file is empty", Problems.FETCH_AGAIN);
    } else if (isLfsPointer(head)) {
      return Problems.of(
          file,
          "this is a Git LFS pointer, not the file that it stands for",
          "Run 'git lfs install' and 'git lfs pull' in its repository.");
    } else if (isWebPage(head)) {
      return Problems.of(
          file,
          "this is an HTML or XML page, not the file that was meant",
          "Download the raw file: on Hugging Face use the address with /resolve/ in place of"
              + " /blob/, and log in if the model is gated.");
    } else if (isLegacyCheckpoint(head)) {
      return Problems.of(
          file,
          "this is a checkpoint in the legacy format from before PyTorch 1.6",
          "Save it again: torch.save(torch.load(OLD, weights_only=True), NEW).");
    } else if (head.startsWith("\211HDF")) {
      return Problems.of(file, "this is an HDF5 (Keras) file", FORMATS);
    } else if (head.startsWith("\037\213") || head.startsWith("\050\265\057\375")) {
      return Problems.of(file, "the file is compressed with gzip or zstd", "Unpack it first.");
    } else if (head.chars().allMatch(c -> c == 0)) {
      return Problems.of(
          file, "it starts with zeros, as an unfinished download does", Problems.FETCH_AGAIN);
    } else if (head.length() <= 8) {
      return Problems.of(
          file, "the file is truncated: it has " + head.length() + " bytes", Problems.FETCH_AGAIN);
    } else if (text.startsWith("{") && head.indexOf(0) < 0) {
      return Problems.of(file, "this is JSON, not weights", "Name the model's folder or weights.");
    }
    return Problems.of(file, "this is no weight file that latq knows", FORMATS);
  }
}
