package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.bounded;
import static dev.latq.internal.model.operations.Bounded.capped;
import static dev.latq.internal.model.operations.Bounded.nearest;
import static dev.latq.internal.model.operations.Bounded.reciprocal;
import static dev.latq.internal.model.operations.Bounded.times;
import static dev.latq.internal.model.operations.Bounded.timesInRange;
import static dev.latq.internal.model.operations.Bounded.twoToThe;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.model.operations.LayerCache.Row;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Writes the cache, and attends: each token's queries to its own key and value as floats, and to
 * the codes of the tokens before it. Both products with codes are exact sums of integers, page by
 * page. Kernel: attend.cl.
 *
 * @param queries of the first tokens that are written, or of all
 * @param window a token sees this many positions, its own too
 * @param scoreCap 0 if there is none
 * @param output may be the queries, but not the keys or the values
 */
public record Attend(
    DeviceTensor queries,
    @Nullable Norm queryNorm,
    WriteCache write,
    int window,
    float scoreScale,
    float scoreCap,
    DeviceTensor output)
    implements Operation {
  /** The pages whose scores are held at once. Sums are rescaled only between such rounds. */
  static final int ROUND = 8;

  private static final int SLOTS = PageLayout.SLOTS;
  private static final int ROUND_SLOTS = ROUND * SLOTS;
  private static final int QUERY_BITS = 13;
  private static final int WEIGHT_BITS = 14;

  public Attend {
    Rows.require(queries, output.rows, output.columns);
    Rows.require(output, queries.rows, queries.columns);
  }

  private int heads() {
    return queries.columns / write.cache().layout().width();
  }

  /** Scores are in units of ln 2. With a cap, they get there after the tanh. */
  private float scale() {
    return bounded(scoreCap == 0 ? scoreScale * Bounded.LOG2_E : scoreScale / scoreCap);
  }

  private float cap() {
    return scoreCap * Bounded.LOG2_E;
  }

  @Override
  public void specify(Heap heap) {
    write.specify(heap);
    Cores.parallel(
        queries.rows * heads(), i -> new Head(heap, i % queries.rows, i / queries.rows).attend());
  }

  /** One query head of one token. */
  private final class Head {
    private final LayerCache cache = write.cache();
    private final PageLayout layout = cache.layout();
    private final Heap heap;
    private final int token;
    private final int head;
    private final int keyHead;
    private final float[] query;
    private final int[] queryCodes = new int[layout.padded()];
    private final float queryUnit;
    private final float ofFirst;
    private final float[] slotTurns;

    // Of the positions so far: the largest score, and relative to it the weights' and values' sums.
    private float top;
    private float mass = 1;
    private final float[] total;

    Head(Heap heap, int token, int head) {
      this.heap = heap;
      this.token = token;
      this.head = head;
      keyHead = head / (heads() / layout.keyHeads());
      query =
          cache.turned(
              heap, cache.head(heap, queries, token, head, queryNorm), token, LayerCache.OWN_TURN);
      for (int j = 0; j < query.length; j++) {
        query[j] = times(query[j], scale());
      }
      float[] spread =
          cache.spread(Bounded.eachTimes(query, cache.centring(heap, Row.QUERY_GAIN, keyHead)));
      queryUnit = unit(spread, QUERY_BITS);
      Arrays.setAll(queryCodes, j -> nearest(spread[j] / queryUnit));
      ofFirst = Bounded.dot(query, cache.centring(heap, Row.FIRST_KEY, keyHead));
      slotTurns = cache.slotTurns(heap);
      top = capped(Bounded.dot(query, write.key(heap, token, keyHead)), cap());
      total = write.value(heap, token, keyHead);
    }

    void attend() {
      int end = cache.position(heap, token);
      int first = Math.max(0, end - window + 1);
      while (first < end) {
        int next = Math.min(end, first - first % ROUND_SLOTS + ROUND_SLOTS);
        addRound(first, next);
        first = next;
      }

      cache.spread(total);
      float factor = times(reciprocal(mass), 1f / layout.transform());
      float[] sign = cache.centring(heap, Row.VALUE_SIGN, keyHead);
      float[] mean = cache.centring(heap, Row.VALUE_MEAN, keyHead);
      FloatBuffer out = heap.bytes(output).asFloatBuffer();
      for (int j = 0; j < layout.width(); j++) {
        float x = bounded(times(times(total[j], factor), sign[j]) + mean[j]);
        out.put(token * output.pitch + head * layout.width() + j, x);
      }
    }

    /** Takes the positions from {@code first} to before {@code end}. */
    private void addRound(int first, int end) {
      List<Page> pages = new ArrayList<>();
      for (int start = first - first % SLOTS; start < end; start += SLOTS) {
        ByteBuffer block = cache.block(heap, token, start / SLOTS, keyHead);
        pages.add(new Page(block, start, Math.max(first - start, 0), Math.min(end - start, SLOTS)));
      }
      float before = top;
      pages.forEach(Page::score);
      float shrink = twoToThe(before - top);
      for (int j = 0; j < total.length; j++) {
        total[j] = times(total[j], shrink);
      }
      float[] weights = new float[SLOTS];
      pages.forEach(page -> page.addTo(weights));
      mass = times(mass, shrink) + Bounded.sum(weights);
    }

    /** The slots of a page that count. */
    private final class Page {
      private final ByteBuffer block;
      private final int start;
      private final int from;
      private final int to;
      private final float[] scores = new float[SLOTS];
      private final int[] levels = new int[total.length];

      Page(ByteBuffer block, int start, int from, int to) {
        this.block = block;
        this.start = start;
        this.from = from;
        this.to = to;
      }

      /** By slot, the query's product with what was taken off the key. */
      private float[] scoreCentres() {
        float[] centre = new float[total.length];
        float[] terms = new float[total.length];
        for (int j = 0; j < terms.length; j++) {
          centre[j] = bfloat(layout.centre() + 2 * j);
          terms[j] = timesInRange(query[j], centre[j]);
        }
        float[] ofCentres = new float[SLOTS];
        Arrays.fill(ofCentres, Bounded.sum(terms));
        int fast = layout.fastPairs();
        for (int k = 0; k < 2 * fast; k++) {
          int i = k % fast;
          int partner = i + cache.pairs();
          float weight =
              k < fast
                  ? times(query[i], centre[i]) + times(query[partner], centre[partner])
                  : times(query[partner], centre[i]) - times(query[i], centre[partner]);
          for (int slot = 0; slot < SLOTS; slot++) {
            ofCentres[slot] += timesInRange(bounded(weight), slotTurns[k * SLOTS + slot]);
          }
        }
        if (start == 0) {
          ofCentres[0] = ofFirst;
        }
        return ofCentres;
      }

      void score() {
        float[] ofCentres = scoreCentres();
        for (int slot = from; slot < to; slot++) {
          readLevels(block, layout.key(slot, 0), true, levels);
          int dot = 0;
          for (int j = 0; j < levels.length; j++) {
            dot += queryCodes[j] * levels[j];
          }
          float unit = bfloat(layout.keyScale(slot)) * queryUnit;
          scores[slot] = capped(timesInRange((float) dot, unit) + ofCentres[slot], cap());
          top = Math.max(top, scores[slot]);
        }
      }

      /** Adds its weights to those of the same slots, and its weighted values to the total. */
      void addTo(float[] weights) {
        float[] scaled = new float[SLOTS];
        for (int slot = from; slot < to; slot++) {
          float weight = twoToThe(scores[slot] - top);
          weights[slot] += weight;
          scaled[slot] = weight * bfloat(layout.valueScale(slot));
        }
        float unit = unit(scaled, WEIGHT_BITS);
        int[] sums = new int[total.length];
        for (int slot = from; slot < to; slot++) {
          int weight = Math.min((int) (scaled[slot] / unit + 0.5f), (1 << WEIGHT_BITS) - 1);
          readLevels(block, layout.value(slot, 0), false, levels);
          for (int j = 0; j < sums.length; j++) {
            sums[j] += weight * levels[j];
          }
        }
        for (int j = 0; j < total.length; j++) {
          total[j] += (float) sums[j] * unit;
        }
      }

      private float bfloat(int offset) {
        return HeadCode.widened(block.getShort(offset));
      }
    }

    /** The signed bytes of the key or the value whose first byte is at {@code start}. */
    private void readLevels(ByteBuffer block, int start, boolean key, int[] levels) {
      int bytes = layout.codeBytes();
      for (int b = 0; b < bytes; b++) {
        int stored = block.get(start + (key ? layout.key(0, b) : 4 * b));
        if (layout.bits() == 4) {
          levels[b] = HeadCode.level(stored);
          levels[bytes + b] = HeadCode.level(stored >> 4);
        } else {
          levels[b] = key ? (stored & 255) - 128 : stored;
        }
      }
    }
  }

  /** The power of two in which the largest of x takes this many bits. */
  private static float unit(float[] x, int bits) {
    return Math.scalb(1f, Math.getExponent(Bounded.peak(x)) + 1 - bits);
  }

  @Override
  public void launch(Launcher launcher) {
    // A single token reads nothing that it writes, and on a CPU a launch costs more than the work.
    boolean joined = launcher.form().wide() && write.keys().rows == 1;
    if (!joined) {
      write.launch(launcher);
    }
    PageLayout layout = write.cache().layout();
    launcher
        .kernel(Programs.attention(layout), "attend")
        .overWorkGroups(
            queries.rows * heads(),
            write.arguments(),
            queries.rows,
            queries,
            Norm.weights(queryNorm, queries),
            new int[] {queryNorm == null ? 0 : 1, heads(), window, joined ? 1 : 0},
            new float[] {1f / layout.width(), Norm.epsilonOf(queryNorm), scale(), cap()},
            output);
  }

  @Override
  public List<Result> results() {
    List<Result> results = new ArrayList<>(write.results());
    results.add(new Result("attend", "the attended values", output));
    return results;
  }
}
