package dev.latq.internal.format.numpy;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.Signatures;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;

/** What precedes the data in a .npy file. */
public final class NpyHeader {

  /** NumPy's type codes, without the byte order. */
  static final Map<String, DType> TYPES =
      Map.ofEntries(
          Map.entry("b1", DType.BOOL),
          Map.entry("u1", DType.U8),
          Map.entry("i1", DType.I8),
          Map.entry("u2", DType.U16),
          Map.entry("i2", DType.I16),
          Map.entry("u4", DType.U32),
          Map.entry("i4", DType.I32),
          Map.entry("u8", DType.U64),
          Map.entry("i8", DType.I64),
          Map.entry("f2", DType.F16),
          Map.entry("f4", DType.F32),
          Map.entry("f8", DType.F64),
          Map.entry("c8", DType.C64));

  private static final int ALIGNMENT = 64;
  private static final int PREFIX_BYTES = 10;

  private NpyHeader() {}

  /** Whether NumPy has this type. It lacks BF16 and the floats below 16 bits. */
  public static boolean supports(DType type) {
    return TYPES.containsValue(type);
  }

  /** The version 1.0 header of a little-endian array in C order. */
  public static byte[] toBytes(DType type, List<Long> shape) {
    StringJoiner sizes = new StringJoiner(", ", "(", shape.size() == 1 ? ",)" : ")");
    for (long size : shape) {
      sizes.add(Long.toString(size));
    }
    String text =
        "{'descr': '" + descr(type) + "', 'fortran_order': False, 'shape': " + sizes + ", }";
    text += " ".repeat(Math.floorMod(-(PREFIX_BYTES + text.length() + 1), ALIGNMENT)) + "\n";
    return ByteBuffer.allocate(PREFIX_BYTES + text.length())
        .order(ByteOrder.LITTLE_ENDIAN)
        .put((Signatures.NPY_MAGIC + "\1\0").getBytes(ISO_8859_1))
        .putShort((short) text.length())
        .put(text.getBytes(ISO_8859_1))
        .array();
  }

  private static String descr(DType type) {
    for (Map.Entry<String, DType> known : TYPES.entrySet()) {
      if (known.getValue() == type) {
        return (type.bytes() == 1 ? "|" : "<") + known.getKey();
      }
    }
    throw new IllegalArgumentException("NumPy has no type " + type);
  }
}
