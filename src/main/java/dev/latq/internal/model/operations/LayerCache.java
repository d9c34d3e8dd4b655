package dev.latq.internal.model.operations;

import static dev.latq.internal.device.ElementType.INT;
import static dev.latq.internal.model.operations.Bounded.bounded;
import static dev.latq.internal.model.operations.Bounded.times;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;
import org.jspecify.annotations.Nullable;

/**
 * One layer's cache, and where the tokens of a pass belong in it. Kernels: heads.cl.
 *
 * @param pool ints, a row per page, of all sequences
 * @param centring floats: for each key head, a row of padded channels for each {@link Row}. Then
 *     for each fast pair, by slot, the cosine of its slot's turn less 1; and then the sines
 * @param places ints: for each token its position, and the index in this same tensor from which on
 *     its sequence's pages are listed
 * @param turns floats, a row per token: by padded channel the cosines and signed sines of its
 *     position, of the middle of its page, and from there to its slot
 * @param pairs channel i below this number turns with channel i + pairs
 */
public record LayerCache(
    PageLayout layout,
    DeviceTensor pool,
    DeviceTensor centring,
    DeviceTensor places,
    DeviceTensor turns,
    int pairs) {
  public static final int TURN_ROWS = 6;

  static final int OWN_TURN = 0;
  static final int PAGE_TURN = 2;
  static final int SLOT_TURN = 4;

  /**
   * What is done to a head before it is coded. Any values give the same attention but for noise.
   */
  public enum Row {
    /** Before RoPE. */
    KEY_MEAN,
    /** The centre of position 0, whose key is like no other. */
    FIRST_KEY,
    KEY_GAIN,
    /** One over the key's gain and the length of a Hadamard transform. */
    QUERY_GAIN,
    VALUE_MEAN,
    VALUE_SIGN;

    @SuppressWarnings("EnumOrdinal") // heads.cl lists them in this order.
    public int of(int keyHead) {
      return keyHead * values().length + ordinal();
    }
  }

  public LayerCache {
    pool.require(INT, pool.rows, layout.pageBytes() / Integer.BYTES);
    Rows.require(centring, centringRows(layout), layout.padded());
    Rows.require(turns, turns.rows, TURN_ROWS * layout.padded());
  }

  public static int centringRows(PageLayout layout) {
    return Row.values().length * layout.keyHeads()
        + Kernel.parts(2 * layout.fastPairs() * PageLayout.SLOTS, layout.padded());
  }

  float[] slotTurns(Heap heap) {
    int start = Row.values().length * layout.keyHeads() * layout.padded();
    return Rows.read(heap, centring, start, 2 * layout.fastPairs() * PageLayout.SLOTS);
  }

  int position(Heap heap, int token) {
    return heap.bytes(places).getInt(8 * token);
  }

  /** A key head's share of one of the pages of a token's sequence. */
  ByteBuffer block(Heap heap, int token, int page, int keyHead) {
    IntBuffer numbers = heap.bytes(places).asIntBuffer();
    int block = numbers.get(numbers.get(2 * token + 1) + page) * layout.keyHeads() + keyHead;
    return heap.bytes(pool)
        .slice(block * layout.blockBytes(), layout.blockBytes())
        .order(ByteOrder.LITTLE_ENDIAN);
  }

  float[] centring(Heap heap, Row row, int keyHead) {
    return Rows.row(heap, centring, row.of(keyHead));
  }

  /**
   * One head of a token's queries, keys or values: bounded, padded, and normed if there is a norm.
   */
  float[] head(Heap heap, DeviceTensor heads, int token, int head, @Nullable Norm norm) {
    float[] raw =
        Rows.read(heap, heads, token * heads.pitch + head * layout.width(), layout.width());
    float[] x = new float[layout.padded()];
    for (int j = 0; j < raw.length; j++) {
      x[j] = bounded(raw[j]);
    }
    if (norm != null) {
      norm.apply(heap, x);
    }
    return x;
  }

  float[] turned(Heap heap, float[] x, int token, int turnRow) {
    float[] turn = Rows.read(heap, turns, token * turns.pitch + turnRow * x.length, 2 * x.length);
    float[] turned = new float[x.length];
    for (int j = 0; j < x.length; j++) {
      float partner = j < pairs ? x[j + pairs] : j < 2 * pairs ? x[j - pairs] : 0;
      turned[j] = times(x[j], turn[j]) + times(partner, turn[x.length + j]);
    }
    return turned;
  }

  /**
   * The Hadamard transform of each {@link PageLayout#transform} channels, in place and not scaled.
   */
  float[] spread(float[] x) {
    for (int stride = 1; stride < layout.transform(); stride *= 2) {
      for (int j = 0; j < x.length; j++) {
        if ((j & stride) == 0) {
          float a = x[j];
          x[j] = a + x[j + stride];
          x[j + stride] = a - x[j + stride];
        }
      }
    }
    return x;
  }
}
