package dev.latq.internal.model.cache;

import static dev.latq.internal.device.ElementType.FLOAT;
import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.operations.LayerCache;
import dev.latq.internal.model.operations.LayerCache.Row;
import dev.latq.internal.model.operations.PageLayout;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * What a layer takes off its keys and values, and how it weighs a key's channels, before they are
 * coded. Attention undoes all of it exactly, so a poor guess only costs precision.
 */
public final class Centring {
  /** No channel counts for less than this share of its head's mean. */
  private static final double FLOOR = 1e-3;

  private final PageLayout layout;
  private final Rope rope;

  // By key head and channel, before RoPE.
  private final double[] keyMean;
  private final double[] firstKey;
  private final double[] keyVariance;
  private final double[] queryEnergy;
  private final double[] valueMean;

  private Centring(PageLayout layout, Rope rope) {
    this.layout = layout;
    this.rope = rope;
    int channels = layout.keyHeads() * layout.width();
    keyMean = new double[channels];
    firstKey = new double[channels];
    keyVariance = new double[channels];
    queryEnergy = new double[channels];
    valueMean = new double[channels];
  }

  /**
   * From the weights alone: biases are means, and a norm's weights are sizes. Any may be absent.
   */
  public static Centring guessed(
      PageLayout layout,
      Rope rope,
      float @Nullable [] keyBias,
      float @Nullable [] valueBias,
      float @Nullable [] queryNorm,
      float @Nullable [] keyNorm) {
    Centring centring = new Centring(layout, rope);
    for (int c = 0; c < centring.keyMean.length; c++) {
      int j = c % layout.width();
      centring.keyMean[c] = keyBias == null || keyNorm != null ? 0 : keyBias[c];
      centring.firstKey[c] = centring.keyMean[c];
      centring.valueMean[c] = valueBias == null ? 0 : valueBias[c];
      centring.keyVariance[c] = keyNorm == null ? 1 : (double) keyNorm[j] * keyNorm[j];
      centring.queryEnergy[c] = queryNorm == null ? 1 : (double) queryNorm[j] * queryNorm[j];
    }
    return centring;
  }

  /**
   * With the sizes and mean keys of a text's tokens: a row of heads for each, after their norms and
   * before RoPE. Values keep their guess. The tokens that draw the most attention have values near
   * zero, which a measured mean would make larger.
   */
  public Centring measured(float[][] queries, float[][] keys) {
    Centring centring = new Centring(layout, rope);
    float[][] laterQueries = Arrays.copyOfRange(queries, 1, queries.length);
    float[][] laterKeys = Arrays.copyOfRange(keys, 1, keys.length);
    int width = layout.width();
    int group = queries[0].length / keys[0].length;
    for (int c = 0; c < keys[0].length; c++) {
      centring.firstKey[c] = keys[0][c];
      centring.keyMean[c] = mean(laterKeys, c);
      centring.keyVariance[c] = meanSquare(laterKeys, c, centring.keyMean[c]);
      centring.valueMean[c] = valueMean[c];
      for (int member = 0; member < group; member++) {
        centring.queryEnergy[c] +=
            meanSquare(laterQueries, (c / width * group + member) * width + c % width, 0);
      }
    }
    return centring;
  }

  private static double mean(float[][] rows, int column) {
    double sum = 0;
    for (float[] row : rows) {
      sum += row[column];
    }
    return sum / rows.length;
  }

  private static double meanSquare(float[][] rows, int column, double about) {
    double sum = 0;
    for (float[] row : rows) {
      sum += (row[column] - about) * (row[column] - about);
    }
    return sum / rows.length;
  }

  /** A tensor for {@link #write}. */
  public static DeviceTensor tensor(Device device, PageLayout layout) {
    return device.tensor(FLOAT, LayerCache.centringRows(layout), layout.padded());
  }

  /** Writes the centring of a {@link LayerCache}. */
  public void write(Stream stream, DeviceTensor to) {
    float[] table = new float[to.span()];
    int width = layout.width();
    int turned = 2 * rope.pairs();
    float transform = (float) layout.transform();
    // Without random signs, a head that is smooth would not be spread.
    float[] signs = new float[layout.padded()];
    for (int j = 0; j < signs.length; j++) {
      signs[j] = new SplitMix(j).next() < 0 ? -1 : 1;
    }
    for (int head = 0; head < layout.keyHeads(); head++) {
      int first = head * width;
      double[] gains = gains(first);
      int keyMeans = Row.KEY_MEAN.of(head) * to.pitch;
      int firstKeys = Row.FIRST_KEY.of(head) * to.pitch;
      int valueMeans = Row.VALUE_MEAN.of(head) * to.pitch;
      for (int j = 0; j < width; j++) {
        double scale = j < turned ? rope.scale() : 1;
        table[keyMeans + j] = bounded((float) keyMean[first + j]);
        table[firstKeys + j] = bounded((float) (firstKey[first + j] * scale));
        table[valueMeans + j] = bounded((float) valueMean[first + j]);
      }
      int keyGains = Row.KEY_GAIN.of(head) * to.pitch;
      int queryGains = Row.QUERY_GAIN.of(head) * to.pitch;
      for (int j = 0; j < signs.length; j++) {
        float gain = j < width ? signs[j] * (float) gains[j] : signs[j];
        table[keyGains + j] = gain;
        table[queryGains + j] = 1 / (gain * transform);
      }
      System.arraycopy(signs, 0, table, Row.VALUE_SIGN.of(head) * to.pitch, signs.length);
    }
    float[] bySlot = new Turns(rope, layout).bySlot();
    System.arraycopy(
        bySlot, 0, table, Row.values().length * layout.keyHeads() * to.pitch, bySlot.length);
    stream.write(to, into -> into.asFloatBuffer().put(table));
  }

  /** The fourth root of the queries' energy over the keys' gives a score the least noise. */
  private double[] gains(int first) {
    int pairs = rope.pairs();
    double[] ofKeys = new double[layout.width()];
    double[] ofQueries = new double[layout.width()];
    for (int j = 0; j < ofKeys.length; j++) {
      // RoPE mixes the two channels of a pair evenly.
      int partner = j < pairs ? j + pairs : j < 2 * pairs ? j - pairs : j;
      ofKeys[j] = keyVariance[first + j] + keyVariance[first + partner];
      ofQueries[j] = queryEnergy[first + j] + queryEnergy[first + partner];
    }
    relate(ofKeys);
    relate(ofQueries);
    double[] gains = new double[ofKeys.length];
    Arrays.setAll(gains, j -> Math.sqrt(Math.sqrt(ofQueries[j] / ofKeys[j])));
    return gains;
  }

  private static void relate(double[] energies) {
    double sum = 0;
    for (double energy : energies) {
      sum += energy;
    }
    for (int j = 0; j < energies.length; j++) {
      energies[j] = FLOOR + (sum == 0 ? 1 : energies[j] * energies.length / sum);
    }
  }
}
