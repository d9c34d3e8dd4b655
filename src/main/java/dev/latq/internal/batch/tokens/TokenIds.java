package dev.latq.internal.batch.tokens;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.Set;

/** A prompt, from a file with one row of whole numbers. */
public final class TokenIds {
  private static final Set<DType> SIGNED = EnumSet.of(DType.I8, DType.I16, DType.I32, DType.I64);
  private static final Set<DType> UNSIGNED = EnumSet.of(DType.U8, DType.U16, DType.U32, DType.U64);
  private static final int MOST = 1 << 24;
  private static final String SAVE =
      "Save one text's ids with numpy.save(FILE, tokenizer(text).input_ids).";

  private final Path path;
  private final long[] values;

  private TokenIds(Path path, long[] values) {
    this.path = path;
    this.values = values;
  }

  public static TokenIds read(Path path) {
    try (TensorFile file = TensorFiles.open(path)) {
      if (file.tensors().size() != 1) {
        throw Problems.of(path, "it holds " + file.tensors().size() + " arrays", SAVE);
      }
      Tensor array = file.tensors().get(0);
      if (array.elements() == 0 || array.elements() > MOST) {
        throw Problems.of(
            path, "it holds " + array.elements() + " ids, and a prompt has 1 to " + MOST, SAVE);
      } else if (!SIGNED.contains(array.dtype()) && !UNSIGNED.contains(array.dtype())) {
        throw Problems.of(path, "it holds " + array.dtype() + ", not whole numbers", SAVE);
      } else if (array.shape().stream().filter(size -> size > 1).count() > 1) {
        throw Problems.of(path, "its shape is " + array.shape() + ", not one row", SAVE);
      }
      return new TokenIds(path, values(array));
    }
  }

  private static long[] values(Tensor array) {
    ByteBuffer bytes = array.source().bytes(0, (int) array.byteLength());
    int spareBits = Long.SIZE - array.dtype().bits();
    long[] values = new long[(int) array.elements()];
    for (int i = 0; i < values.length; i++) {
      long high = 0;
      for (int shift = spareBits; shift < Long.SIZE; shift += Byte.SIZE) {
        high |= Byte.toUnsignedLong(bytes.get()) << shift;
      }
      values[i] = SIGNED.contains(array.dtype()) ? high >> spareBits : high >>> spareBits;
    }
    return values;
  }

  public int length() {
    return values.length;
  }

  /** The ids, once they are known to be in a vocabulary of this size. */
  public int[] within(int vocabulary) {
    int[] ids = new int[values.length];
    for (int i = 0; i < ids.length; i++) {
      if (values[i] < 0 || values[i] >= vocabulary) {
        throw Problems.of(
            path,
            "the id at index %s is %s, but the model's are from 0 to %s"
                .formatted(i, values[i], vocabulary - 1),
            "Make the ids with the model's own tokenizer.");
      }
      ids[i] = (int) values[i];
    }
    return ids;
  }
}
