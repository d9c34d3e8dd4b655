package dev.latq.internal.model.cache;

import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.operations.PageLayout;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Writes the turns of a {@link LayerCache} for one kind of RoPE. Not thread-safe. */
public final class Turns {
  /** For the layers that have no RoPE. */
  public static final Rope NONE = new Rope(List.of(), 1);

  private static final int SLOTS = PageLayout.SLOTS;

  private final Rope rope;
  private final PageLayout layout;
  private final Map<Integer, float[]> ofPages = new HashMap<>();
  private final Map<Integer, float[]> ofSlots = new HashMap<>();

  public Turns(Rope rope, PageLayout layout) {
    this.rope = rope;
    this.layout = layout;
  }

  /** As a row of {@link Rope#table}: how the fast pairs turn from the middle of a page. */
  private float[] ofSlot(int slot) {
    List<Double> frequencies = new ArrayList<>(rope.frequencies());
    for (int i = layout.fastPairs(); i < frequencies.size(); i++) {
      frequencies.set(i, 0.0);
    }
    return new Rope(frequencies, 1).table(slot - SLOTS / 2, 1);
  }

  /** The same for attention, as the centring of a {@link LayerCache} ends. */
  float[] bySlot() {
    int fast = layout.fastPairs();
    float[] table = new float[2 * fast * SLOTS];
    for (int slot = 0; slot < SLOTS && fast > 0; slot++) {
      float[] row = ofSlot(slot);
      for (int i = 0; i < Math.min(fast, rope.pairs()); i++) {
        table[i * SLOTS + slot] = bounded(row[i] - 1);
        table[(fast + i) * SLOTS + slot] = bounded(row[rope.pairs() + i]);
      }
    }
    return table;
  }

  public void write(Stream stream, int[] positions, DeviceTensor to) {
    stream.write(
        to.rows(0, positions.length),
        into -> {
          for (int position : positions) {
            int slot = position % SLOTS;
            put(rope.table(position, 1), into);
            put(ofPages.computeIfAbsent(position - slot + SLOTS / 2, p -> rope.table(p, 1)), into);
            put(ofSlots.computeIfAbsent(slot, this::ofSlot), into);
          }
        });
  }

  private void put(float[] row, ByteBuffer into) {
    int pairs = rope.pairs();
    int padded = layout.padded();
    for (int j = 0; j < padded; j++) {
      into.putFloat(j < 2 * pairs ? bounded(row[j % pairs]) : 1);
    }
    for (int j = 0; j < padded; j++) {
      into.putFloat(bounded(j < pairs ? -row[pairs + j] : j < 2 * pairs ? row[j] : 0));
    }
  }
}
