package dev.latq.internal.batch.calibrate;

import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.evaluate.Divergence;
import dev.latq.internal.batch.evaluate.OpenDecoder;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.decoder.Activations;
import dev.latq.internal.model.decoder.DeviceLayer;
import dev.latq.internal.model.layerwise.Batch;
import dev.latq.internal.model.layerwise.Half;
import dev.latq.internal.model.layerwise.Step;
import dev.latq.internal.model.layerwise.StoredWeights;
import dev.latq.internal.model.layerwise.TokenRows;
import dev.latq.internal.model.layerwise.Walk;
import dev.latq.internal.model.sampling.Logits;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * Measures each tensor's damage per unit of its relative error, by forward passes alone.
 *
 * <p>A pass to the logits for each tensor would cost too much. So a probe puts noise into a group
 * of them: those of one kind in a band of layers. The damage that it finds is shared out by how
 * much each one's noise alone moves the stream at the end of its own half.
 */
final class Sensitivities {
  /** About the passes through the whole model that all this takes. */
  static final int PASSES = 15;

  private static final int WINDOW = 128;

  /**
   * The relative error of the noise: far above the cache's rounding, and small enough to add up.
   */
  private static final double LEVEL = 0.02;

  /** Between the first layer and the last, which are bands of their own. */
  private static final int INNER_BANDS = 3;

  private enum Kind {
    EMBEDDING,
    ATTENTION,
    FEED_FORWARD,
    WRITER
  }

  private record Group(Kind kind, int band) {}

  /** The streams after a half, and what each projection's noise did there. */
  private record Outcome(
      TokenRows clean, Map<Group, TokenRows> probes, Map<Projection, Double> shifts) {}

  private final Walk walk;
  private final DecoderConfig config;
  private final StoredWeights weights;
  private final int tokens;
  private final Map<Group, Map<Projection, Double>> shifts = new LinkedHashMap<>();
  private Map<Group, TokenRows> probes = new LinkedHashMap<>();
  private TokenRows clean;

  private Sensitivities(MatrixEngine engine, OpenDecoder model, List<int[]> windows) {
    config = model.config();
    weights = model.weights();
    walk = new Walk(engine, config, windows);
    tokens = walk.tokens();
    clean = newRows();
  }

  /** How many of a calibration's tokens it uses. They are one batch. */
  static int tokensOf(int all) {
    return Math.min(Batch.MOST_TOKENS, Math.max(2 * WINDOW, all / 16));
  }

  /** The names of all that it measures. */
  static List<String> tensors(DecoderConfig config) {
    List<Projection> all = new ArrayList<>(List.of(config.embedding(), config.head()));
    Half.of(config).forEach(half -> all.addAll(half.projections()));
    return all.stream().map(Projection::tensor).distinct().toList();
  }

  static Map<String, Double> measure(
      MatrixEngine engine, OpenDecoder model, List<int[]> text, Progress.Listener listener) {
    Sensitivities sensitivities = new Sensitivities(engine, model, excerpts(text));
    Projection head = model.config().head();
    long headWork = (long) head.rows() * head.columns();
    Progress progress = new Progress(listener, model.layerWeights() + 2 * headWork);
    sensitivities.embed();
    for (Half half : Half.of(model.config())) {
      progress.begin(half.writer().tensor(), half.weights());
      sensitivities.pass(half, progress);
    }
    progress.begin(head.tensor(), 2 * headWork);
    return sensitivities.shareOut(progress);
  }

  /** The first token and the end of windows, whose beginnings are much alike in a chat. */
  private static List<int[]> excerpts(List<int[]> text) {
    int all = text.stream().mapToInt(window -> window.length).sum();
    int left = tokensOf(all);
    int stride = Math.max(1, text.size() * Math.min(WINDOW, all / text.size()) / left);
    List<int[]> excerpts = new ArrayList<>();
    for (int i = 0; i < text.size() && left > 1; i += stride) {
      int[] window = text.get(i);
      int length = Math.min(left, Math.min(WINDOW, window.length));
      int[] excerpt = Arrays.copyOfRange(window, window.length - length, window.length);
      excerpt[0] = window[0];
      excerpts.add(excerpt);
      left -= length;
    }
    return excerpts;
  }

  private TokenRows newRows() {
    return TokenRows.brief(walk.batches, config.sizes().width());
  }

  private Group group(Half half, Projection projection) {
    int last = config.layers().size() - 1;
    int index = half.index();
    int band =
        index == 0
            ? 0
            : index == last ? INNER_BANDS + 1 : 1 + (index - 1) * INNER_BANDS / (last - 1);
    Kind reader = half.attends() ? Kind.ATTENTION : Kind.FEED_FORWARD;
    return new Group(projection.equals(half.writer()) ? Kind.WRITER : reader, band);
  }

  private void embed() {
    walk.embed(weights, clean);
    TokenRows noisy = newRows();
    FloatBuffer from = clean.floats(0);
    FloatBuffer to = noisy.floats(0);
    float[] row = new float[config.sizes().width()];
    float[] variances = new float[row.length];
    for (int token : walk.batches.get(0).tokens()) {
      from.get(row);
      Arrays.fill(variances, (float) (Noise.energy(row) / row.length));
      FloatBuffer noise = FloatBuffer.allocate(row.length);
      Noise.draw(variances, LEVEL, new SplitMix(token), noise, 1);
      for (int j = 0; j < row.length; j++) {
        to.put(row[j] + noise.get(j));
      }
    }
    Group group = new Group(Kind.EMBEDDING, 0);
    probes.put(group, noisy);
    shifts.put(group, Map.of(config.embedding(), 1.0));
  }

  private void pass(Half half, Progress progress) {
    Outcome outcome = walk.call(step -> pass(step, half, progress));
    clean = outcome.clean;
    probes = outcome.probes;
    outcome.shifts.forEach(
        (projection, shift) ->
            shifts
                .computeIfAbsent(group(half, projection), key -> new LinkedHashMap<>())
                .put(projection, shift));
  }

  private Outcome pass(Step step, Half half, Progress progress) {
    Map<Projection, DeviceTensor> active = new HashMap<>();
    DeviceLayer layer =
        step.load(
            half, new NoisySource(step.source(weights, List.of()), active), half.projections());
    Outcome outcome = new Outcome(newRows(), new LinkedHashMap<>(), new LinkedHashMap<>());
    Activations x = step.begin(half, layer, clean, 0);
    List<float[]> normed = inputs(step, x.normed());
    step.mix(half, layer, x, 0);
    List<float[]> mixed = inputs(step, Step.mixed(half, x));
    step.write(half, layer, x);
    outcome.clean.download(0, step.stream, x.stream());

    Map<Group, Map<Projection, DeviceTensor>> noises = new LinkedHashMap<>();
    probes.keySet().forEach(group -> noises.put(group, new HashMap<>()));
    TokenRows moved = newRows();
    for (Projection projection : half.projections()) {
      List<float[]> inputs = projection.equals(half.writer()) ? mixed : normed;
      float[] variances =
          Noise.variances(step, weights.rows(projection.tensor()), projection, inputs);
      DeviceTensor noise = step.take(tokens, projection.rows());
      long seed = (long) projection.tensor().hashCode() << Integer.SIZE | projection.firstRow();
      step.stream.write(noise, into -> draw(variances, new SplitMix(seed), into.asFloatBuffer()));
      noises
          .computeIfAbsent(group(half, projection), key -> new HashMap<>())
          .put(projection, noise);
      active.put(projection, noise);
      step.run(half, layer, clean, 0, moved);
      active.clear();
      outcome.shifts.put(projection, shift(outcome.clean, moved));
    }
    noises.forEach(
        (group, noise) -> {
          active.putAll(noise);
          TokenRows after = newRows();
          step.run(half, layer, probes.getOrDefault(group, clean), 0, after);
          active.clear();
          outcome.probes.put(group, after);
          progress.reach(outcome.probes.size(), noises.size());
        });
    return outcome;
  }

  /**
   * The first token of a window gets none. Its input is always much the same, so error feedback
   * keeps noise away from it; and it draws most of the attention.
   */
  private void draw(float[] variances, SplitMix random, FloatBuffer into) {
    for (int[] window : walk.batches.get(0).windows()) {
      into.put(new float[variances.length]);
      Noise.draw(variances, LEVEL, random, into, window.length - 1);
    }
  }

  /** Without the first token of each window, whose activations are like no other's. */
  private List<float[]> inputs(Step step, DeviceTensor tensor) {
    FloatBuffer floats = step.stream.read(tensor).asFloatBuffer();
    List<float[]> rows = new ArrayList<>();
    for (int[] window : walk.batches.get(0).windows()) {
      floats.position(floats.position() + tensor.columns);
      for (int i = 1; i < window.length; i++) {
        float[] row = new float[tensor.columns];
        floats.get(row);
        rows.add(row);
      }
    }
    return rows;
  }

  /** The sum over the tokens of the squared change, relative to the stream. */
  private double shift(TokenRows from, TokenRows to) {
    FloatBuffer before = from.floats(0);
    FloatBuffer after = to.floats(0);
    float[] row = new float[config.sizes().width()];
    float[] change = new float[row.length];
    double sum = 0;
    for (int token = 0; token < tokens; token++) {
      before.get(row);
      after.get(change);
      for (int j = 0; j < row.length; j++) {
        change[j] -= row[j];
      }
      sum += Noise.energy(change) / (Noise.energy(row) + Float.MIN_NORMAL);
    }
    return sum;
  }

  private Map<String, Double> shareOut(Progress progress) {
    Projection head = config.head();
    Walk.End end = new Walk.End(weights, clean);
    float[] variances =
        walk.call(
            step -> {
              List<float[]> inputs = new ArrayList<>();
              walk.norm(step, end, x -> inputs.addAll(inputs(step, x)));
              return Noise.variances(step, weights.rows(head.tensor()), head, inputs);
            });
    List<Group> groups = List.copyOf(probes.keySet());
    double[][] damage = new double[groups.size()][tokens];
    double[] ofHead = new double[tokens];
    walk.compare(
        end,
        probes.values().stream().map(stream -> new Walk.End(weights, stream)).toList(),
        (token, probe, reference, logits) -> {
          Divergence divergence = Divergence.of(reference, logits);
          damage[probe][token] = divergence.kl();
          if (probe == 0) {
            ofHead[token] = headDamage(reference, divergence.referenceLogSum(), variances);
          }
        },
        done -> progress.reach(done, tokens));
    Map<String, Double> found = new HashMap<>();
    found.put(head.tensor(), Arrays.stream(ofHead).sum() / tokens);
    for (int i = 0; i < groups.size(); i++) {
      Map<Projection, Double> members = Objects.requireNonNull(shifts.get(groups.get(i)));
      double all = members.values().stream().mapToDouble(Double::doubleValue).sum();
      double perShift = all == 0 ? 0 : Arrays.stream(damage[i]).sum() / tokens / LEVEL / all;
      members.forEach(
          (projection, shift) -> found.merge(projection.tensor(), shift * perShift, Double::sum));
    }
    return found;
  }

  /** To second order, for noise that is independent from logit to logit. */
  private double headDamage(float[] logits, double logSum, float[] variances) {
    double sum = 0;
    for (int i = 0; i < logits.length; i++) {
      double chance = Logits.exp(Math.min(0, logits[i] - logSum));
      sum += chance * (1 - chance) * variances[i];
    }
    double scale = config.factors().logitScale();
    return sum * scale * scale / 2;
  }
}
