package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.model.operations.LayerCache.Row;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Norms, turns, centres, spreads and codes each token's keys and values into the cache. Kernel:
 * write_cache.cl.
 */
public record WriteCache(
    DeviceTensor keys, DeviceTensor values, @Nullable Norm keyNorm, LayerCache cache)
    implements Operation {
  public WriteCache {
    int columns = cache.layout().keyHeads() * cache.layout().width();
    Rows.require(keys, cache.turns().rows, columns);
    Rows.require(values, cache.turns().rows, columns);
  }

  @Override
  public void specify(Heap heap) {
    int keyHeads = cache.layout().keyHeads();
    Cores.parallel(keys.rows * keyHeads, i -> write(heap, i / keyHeads, i % keyHeads));
  }

  /** A key head of a token, after its norm and RoPE. */
  float[] key(Heap heap, int token, int head) {
    return cache.turned(
        heap, cache.head(heap, keys, token, head, keyNorm), token, LayerCache.OWN_TURN);
  }

  /** A value as it is to be coded. */
  float[] value(Heap heap, int token, int head) {
    float[] value = cache.head(heap, values, token, head, null);
    return spread(heap, head, value, cache.centring(heap, Row.VALUE_MEAN, head), Row.VALUE_SIGN);
  }

  private float[] spread(Heap heap, int head, float[] x, float[] centre, Row gains) {
    for (int j = 0; j < x.length; j++) {
      x[j] -= centre[j];
    }
    return cache.spread(Bounded.eachTimes(x, cache.centring(heap, gains, head)));
  }

  private void write(Heap heap, int token, int head) {
    PageLayout layout = cache.layout();
    int position = cache.position(heap, token);
    int slot = position % PageLayout.SLOTS;
    ByteBuffer block = cache.block(heap, token, position / PageLayout.SLOTS, head);

    float[] ofPage =
        cache.turned(heap, cache.centring(heap, Row.KEY_MEAN, head), token, LayerCache.PAGE_TURN);
    for (int j = 0; j < ofPage.length; j++) {
      short stored = (short) (Float.floatToRawIntBits(bounded(ofPage[j])) >> 16);
      if (slot == 0) {
        block.putShort(layout.centre() + 2 * j, stored);
      }
      ofPage[j] = HeadCode.widened(stored);
    }
    float[] centre =
        position == 0
            ? cache.centring(heap, Row.FIRST_KEY, head)
            : cache.turned(heap, ofPage, token, LayerCache.SLOT_TURN);
    float[] key = spread(heap, head, key(heap, token, head), centre, Row.KEY_GAIN);
    HeadCode keyCode = HeadCode.of(key, layout.bits());
    HeadCode valueCode = HeadCode.of(value(heap, token, head), layout.bits());
    block.putShort(layout.keyScale(slot), keyCode.scale());
    block.putShort(layout.valueScale(slot), valueCode.scale());
    for (int b = 0; b < layout.codeBytes(); b++) {
      block.put(layout.key(slot, b), packed(keyCode.codes(), b, 128));
      block.put(layout.value(slot, b), packed(valueCode.codes(), b, 0));
    }
  }

  private byte packed(int[] codes, int b, int byteBias) {
    return (byte)
        (cache.layout().bits() == 8
            ? codes[b] + byteBias
            : codes[b] | codes[codes.length / 2 + b] << 4);
  }

  /** The parameters that attention has too, before the number of tokens. */
  Object[] arguments() {
    PageLayout layout = cache.layout();
    return new Object[] {
      keys,
      values,
      Norm.weights(keyNorm, keys),
      cache.turns(),
      cache.centring(),
      cache.places(),
      cache.pool(),
      new int[] {layout.keyHeads(), layout.width(), cache.pairs(), keyNorm == null ? 0 : 1},
      new float[] {1f / layout.width(), Norm.epsilonOf(keyNorm), 1f / layout.padded()}
    };
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.attention(cache.layout()), "writeCache")
        .overWorkGroups(keys.rows * cache.layout().keyHeads(), arguments(), keys.rows);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("writeCache", "the pages", cache.pool()));
  }
}
