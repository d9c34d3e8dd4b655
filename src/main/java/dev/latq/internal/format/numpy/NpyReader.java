package dev.latq.internal.format.numpy;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.internal.format.ByteSource;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Remark;
import dev.latq.internal.format.Resources;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.StridedView;
import dev.latq.internal.format.SwappedBytes;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.zip.ZipArchive;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads .npy arrays of versions 1 to 3, in either order and byte order. */
public final class NpyReader {
  private static final Pattern DESCR = field("descr", "['\"]([^'\"]{0,64})['\"]|(\\[)");
  private static final Pattern ORDER = field("fortran_order", "(True|False)");
  private static final Pattern SHAPE = field("shape", "\\(([^()]{0,1024})\\)");

  /** Python 2 wrote an L after long integers. */
  private static final Pattern SIZE = Pattern.compile("(\\d{1,18})L?");

  private NpyReader() {}

  private static Pattern field(String key, String value) {
    return Pattern.compile("['\"]" + key + "['\"]\\s*+:\\s*+(?:" + value + ")");
  }

  public static TensorFile read(InputFile file, Resources resources) {
    Tensor array = array(file.path(), TensorFile.NPY_NAME, file, file, file.size());
    return new TensorFile(
            TensorFile.Format.NPY, List.of(file.path()), List.of(array), Map.of(), resources)
        .with(remarks(List.of(array)));
  }

  public static TensorFile readArchive(ZipArchive zip, Resources resources) {
    List<Tensor> arrays = new ArrayList<>();
    for (ZipArchive.Member member : zip.members()) {
      if (!member.name().endsWith(".npy")) {
        throw Problems.of(
            zip.path(),
            "this zip archive holds "
                + Problems.quote(member.name())
                + ", so it is neither a .npz file nor a PyTorch checkpoint",
            "Unpack it, and name the model inside.");
      }
      String name = member.name().substring(0, member.name().length() - ".npy".length());
      Tensor array = array(zip.path(), name, member.head(), member.content(), member.size());
      zip.budget().keepTensor(name, 2 * array.shape().size());
      arrays.add(array);
    }
    return new TensorFile(TensorFile.Format.NPZ, List.of(zip.path()), arrays, Map.of(), resources)
        .with(remarks(arrays));
  }

  private static List<Remark> remarks(List<Tensor> arrays) {
    String text = "holds two-byte values of no named type, which are read as bfloat16";
    return arrays.stream()
        .filter(array -> array.dtype() == DType.BF16)
        .map(array -> new Remark(Remark.Kind.ASSUMED, array.name(), text))
        .toList();
  }

  /**
   * The array in {@code length} bytes of {@code content}.
   *
   * @param head the same bytes, from where the first few are cheap to get
   */
  private static Tensor array(
      Path file, String name, ByteSource head, ByteSource content, long length) {
    require(file, length, 12);
    ByteBuffer prefix = head.bytes(0, 12);
    if (!ISO_8859_1.decode(prefix.duplicate()).toString().startsWith(Signatures.NPY_MAGIC)) {
      throw Problems.damaged(file, Problems.quote(name) + " is no NumPy array");
    }
    int version = prefix.get(6) & 0xff;
    if (version < 1 || version > 3) {
      throw Problems.of(file, "it has .npy version " + version + ", not 1 to 3", "Upgrade latq.");
    }
    int textStart = version == 1 ? 10 : 12;
    long textLength = version == 1 ? prefix.getChar(8) : Integer.toUnsignedLong(prefix.getInt(8));
    Limits.check(file, "the header's size in bytes", textLength, Limits.NPY_HEADER_BYTES);
    long dataStart = textStart + textLength;
    require(file, length, dataStart);
    String text = new String(head.bytes(textStart, (int) textLength).array(), ISO_8859_1);

    String descr = find(file, DESCR, text).group(1);
    DType type = descr == null ? null : typeOf(descr.replaceFirst("^[<>|=]", ""));
    if (descr == null || type == null) {
      throw Problems.of(
          file,
          Problems.quote(name) + " holds " + describe(descr) + ", which latq cannot read",
          "Save it as plain numbers, for example with astype('float32').");
    }
    List<Long> shape = shape(file, find(file, SHAPE, text).group(1));
    long end = dataStart + Tensor.checkedLength(file, name, type, shape);
    require(file, length, end);
    if (end < length) {
      throw Problems.of(
          file,
          (length - end) + " bytes follow the array " + Problems.quote(name),
          "Save one array to a file, or several with numpy.savez.");
    }
    ByteSource data = content.from(dataStart);
    if (find(file, ORDER, text).group(1).equals("True")) {
      data = fromFortranOrder(data, type, shape);
    }
    return new Tensor(
        file, name, type, shape, descr.startsWith(">") ? SwappedBytes.of(data, type) : data);
  }

  /** NumPy has no bfloat16, and saves that of ml_dtypes, JAX and MLX as opaque pairs of bytes. */
  private static @Nullable DType typeOf(String code) {
    return code.equals("V2") || code.equals("bfloat16") ? DType.BF16 : NpyHeader.TYPES.get(code);
  }

  private static String describe(@Nullable String descr) {
    if (descr == null) {
      return "records";
    }
    if (descr.matches(".?[Vf]1")) {
      return "bytes of no named type (probably one of the FP8 types of ml_dtypes)";
    }
    return descr.contains("O") ? "pickled Python objects" : "the type " + Problems.quote(descr);
  }

  private static void require(Path file, long length, long needed) {
    if (length < needed) {
      throw Problems.truncated(file, length, needed);
    }
  }

  private static Matcher find(Path file, Pattern field, String text) {
    Matcher matcher = field.matcher(text);
    if (!matcher.find()) {
      throw Problems.damaged(
          file, "the array's header is invalid: " + Problems.quote(text.strip()));
    }
    return matcher;
  }

  private static List<Long> shape(Path file, String tuple) {
    List<Long> shape = new ArrayList<>();
    String[] sizes = tuple.split(",", -1);
    for (int i = 0; i < sizes.length; i++) {
      Matcher size = SIZE.matcher(sizes[i].strip());
      if (size.matches()) {
        shape.add(Long.parseLong(size.group(1)));
      } else if (i < sizes.length - 1 || !sizes[i].isBlank()) {
        throw Problems.damaged(file, "the array's shape is invalid: " + Problems.quote(tuple));
      }
    }
    return shape;
  }

  private static ByteSource fromFortranOrder(ByteSource data, DType type, List<Long> shape) {
    long[] sizes = new long[shape.size()];
    long[] strides = new long[sizes.length];
    for (int axis = 0; axis < sizes.length; axis++) {
      sizes[axis] = shape.get(axis);
      strides[axis] = axis == 0 ? 1 : strides[axis - 1] * sizes[axis - 1];
    }
    return StridedView.of(data, type.bytes(), sizes, strides);
  }
}
