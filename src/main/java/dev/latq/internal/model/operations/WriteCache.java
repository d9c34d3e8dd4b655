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

  private void write(Heap heap, int token, int head) {
    PageLayout layout = cache.layout();
    int position = cache.position(heap, token);
    int slot = PageLayout.slotOf(position) % PageLayout.SLOTS;
    ByteBuffer block = cache.block(heap, token, PageLayout.pageOf(position), head);

    float[] centre =
        cache.turned(heap, cache.centring(heap, Row.KEY_MEAN, head), token, LayerCache.PAGE_TURN);
    float[] key =
        cache.turned(
            heap, cache.head(heap, keys, token, head, keyNorm), token, LayerCache.OWN_TURN);
    float[] value = cache.head(heap, values, token, head, null);
    float[] valueMean = cache.centring(heap, Row.VALUE_MEAN, head);
    float[] centred = new float[key.length];
    for (int j = 0; j < key.length; j++) {
      short stored = (short) (Float.floatToRawIntBits(bounded(centre[j])) >> 16);
      if (slot == 0 || position == 0) {
        block.putShort(layout.centre() + 2 * j, stored);
      }
      centred[j] = key[j] - HeadCode.widened(stored);
      value[j] -= valueMean[j];
    }
    centred = cache.spread(Bounded.eachTimes(centred, cache.centring(heap, Row.KEY_GAIN, head)));
    value = cache.spread(Bounded.eachTimes(value, cache.centring(heap, Row.VALUE_SIGN, head)));

    if (position == 0) {
      block.asFloatBuffer().put(0, key).put(layout.value(0, 0) / Float.BYTES, value);
      return;
    }
    HeadCode keyCode = HeadCode.of(centred, layout.bits());
    HeadCode valueCode = HeadCode.of(value, layout.bits());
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

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.attention(cache.layout()), "writeCache")
        .overWorkGroups(
            keys.rows * cache.layout().keyHeads(),
            keys,
            values,
            Norm.arguments(keyNorm, keys),
            cache.arguments(),
            keys.rows,
            1f / cache.layout().padded());
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("writeCache", "the pages", cache.pool()));
  }
}
