package dev.latq.internal.batch.calibrate;

import dev.latq.Scheme;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.evaluate.OpenDecoder;
import dev.latq.internal.batch.plan.Plan;
import dev.latq.internal.dense.Combine;
import dev.latq.internal.dense.Lines;
import dev.latq.internal.dense.Symmetric;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.decoder.Activations;
import dev.latq.internal.model.decoder.DeviceLayer;
import dev.latq.internal.model.layerwise.Half;
import dev.latq.internal.model.layerwise.Step;
import dev.latq.internal.model.layerwise.StoredWeights;
import dev.latq.internal.model.layerwise.TokenRows;
import dev.latq.internal.model.layerwise.Walk;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Codes a model half by half. Two residual streams go along: the original's, and the one that the
 * codes so far give. Each matrix is aimed at the original's outputs from the latter's inputs.
 *
 * <p>Both streams start from the original embeddings, whose codes may wait for the head's inputs.
 */
final class LayerCoder {
  private static final Logger LOG = LoggerFactory.getLogger(LayerCoder.class);

  /** Moments, and what is to be coded under them, by tensor. */
  private record Aim(Symmetric moments, Map<String, RowSource> targets) {}

  private final MatrixEngine engine;
  private final Walk walk;
  private final DecoderConfig config;
  private final StoredWeights original;
  private final StoredWeights quantized;
  private final Map<String, Plan.Item> items;
  private final SavedWork saved;
  private final Progress progress;

  /** The input of the writer in hand, as the codes give it. */
  private final TokenRows mixed;

  private TokenRows ideal;
  private TokenRows real;
  private TokenRows spare;

  /** The items are those to be coded, under each of their names. */
  LayerCoder(
      MatrixEngine engine,
      OpenDecoder model,
      List<int[]> windows,
      Map<String, Plan.Item> items,
      SavedWork saved,
      Progress.Listener listener) {
    this.engine = engine;
    this.items = items;
    this.saved = saved;
    config = model.config();
    walk = new Walk(engine, config, windows);
    original = model.weights();
    quantized =
        original.withCoded(name -> items.containsKey(name) ? saved.matrix(stored(name)) : null);
    progress = new Progress(listener, model.layerWeights() + headWork());
    DecoderConfig.Sizes sizes = config.sizes();
    mixed =
        TokenRows.lasting(
            walk.batches, Math.max(sizes.innerWidth(), sizes.heads() * sizes.headWidth()));
    ideal = TokenRows.lasting(walk.batches, sizes.width());
    real = TokenRows.lasting(walk.batches, sizes.width());
    spare = TokenRows.lasting(walk.batches, sizes.width());
  }

  private String stored(String name) {
    return Objects.requireNonNull(items.get(name)).qualifiedName();
  }

  /** No tokens are multiplied by it. */
  private long headWork() {
    return (long) config.head().rows() * config.head().columns() / 8;
  }

  void run() {
    List<Half> halves = Half.of(config);
    int done = resume(halves);
    for (int i = 0; i < halves.size(); i++) {
      Half half = halves.get(i);
      if (i < done) {
        progress.skip(half.weights());
        continue;
      }
      progress.begin(half.writer().tensor(), half.weights());
      code(missing(half.readers()), names -> aimReaders(half, names));
      // Also if the writer stays floats or is coded already, since this moves the ideal stream on.
      List<String> writer = missing(List.of(half.writer()));
      code(aimWriter(half, writer));
      advance(half);
      saved.close();
      if (!half.attends()) {
        saved.save("streams", streams(ByteBuffer.allocate(Integer.BYTES).putInt(0, i + 1)));
      }
    }
    progress.begin(config.head().tensor(), headWork());
    code(missing(List.of(config.head())), this::aimHead);
    progress.finish();
  }

  /** Sets the streams, and returns how many halves they have passed. */
  private int resume(List<Half> halves) {
    ByteBuffer count = ByteBuffer.allocate(Integer.BYTES);
    if (saved.load("streams", streams(count))
        && halves.subList(0, count.getInt(0)).stream()
            .allMatch(half -> missing(half.projections()).isEmpty())) {
      LOG.info(
          "resuming an earlier run, which finished {}", Text.count(count.getInt(0) / 2, "layer"));
      return count.getInt(0);
    }
    walk.embed(original, ideal);
    walk.embed(original, real);
    return 0;
  }

  private List<ByteBuffer> streams(ByteBuffer count) {
    List<ByteBuffer> pieces = new ArrayList<>(List.of(count));
    pieces.addAll(ideal.bytes());
    pieces.addAll(real.bytes());
    return pieces;
  }

  /** The tensors of these projections that are still to be coded. */
  private List<String> missing(List<Projection> projections) {
    return projections.stream()
        .map(Projection::tensor)
        .distinct()
        .filter(name -> items.containsKey(name) && !saved.has(stored(name)))
        .toList();
  }

  private void code(List<String> names, Function<List<String>, Aim> aim) {
    if (!names.isEmpty()) {
      code(aim.apply(names));
    }
  }

  private void code(Aim aim) {
    aim.targets.forEach(
        (name, rows) -> {
          Scheme scheme = Objects.requireNonNull(items.get(name)).scheme();
          try {
            saved.code(stored(name), engine, rows, scheme, aim.moments, done -> progress.stay());
          } catch (NonFiniteException e) {
            throw original.notFinite(name, e);
          }
        });
  }

  private Aim aim(Regression regression, List<String> names, boolean ofInputs) {
    Aim aim = new Aim(regression.finish(), new LinkedHashMap<>());
    for (String name : names) {
      try {
        aim.targets.put(name, regression.corrected(original.rows(name), ofInputs));
      } catch (NonFiniteException e) {
        throw original.notFinite(name, e);
      }
    }
    return aim;
  }

  private Aim aimReaders(Half half, List<String> names) {
    int width = config.sizes().width();
    return walk.call(
        step -> {
          DeviceLayer norms = step.load(half, original, List.of());
          DeviceTensor room = step.takeRows(width);
          try (Regression regression = new Regression(step, width, walk.tokens())) {
            for (int batch = 0; batch < walk.batches.size(); batch++) {
              DeviceTensor wanted = step.begin(half, norms, ideal, batch).normed();
              DeviceTensor shortfall = room.rows(0, wanted.rows);
              step.stream.add(Combine.copy(wanted, shortfall));
              DeviceTensor x = step.begin(half, norms, real, batch).normed();
              step.stream.add(new Combine(-1, Lines.rowsOf(x), 1, shortfall, shortfall));
              regression.add(x, shortfall, null);
              progress.stay();
            }
            return aim(regression, names, true);
          }
        });
  }

  /**
   * The shortfall is that of the stream after the half, if the writer stayed as it is. So the
   * writer also makes up for what the stream lacked before; but not through a norm.
   */
  private Aim aimWriter(Half half, List<String> names) {
    Function<Activations, DeviceTensor> outcome =
        half.normsBranch() ? Activations::branch : Activations::stream;
    float unit = half.normsBranch() ? 1 : 1 / config.factors().residualScale();
    Aim aim =
        walk.call(
            step -> {
              DeviceLayer floats = step.load(half, original, half.projections());
              DeviceLayer codes = step.load(half, quantized, half.readers());
              DeviceTensor room = step.takeRows(config.sizes().width());
              DeviceTensor weights = step.take(1, room.rows);
              try (Regression regression =
                  new Regression(step, half.writer().columns(), walk.tokens())) {
                for (int batch = 0; batch < walk.batches.size(); batch++) {
                  DeviceTensor wanted = outcome.apply(step.run(half, floats, ideal, batch, spare));
                  DeviceTensor shortfall = room.rows(0, wanted.rows);
                  step.stream.add(Combine.copy(wanted, shortfall));
                  Activations x = step.begin(half, codes, real, batch);
                  step.mix(half, codes, x, batch);
                  mixed.download(batch, step.stream, Step.mixed(half, x));
                  if (regression.corrects()) {
                    step.write(half, floats, x);
                    step.stream.add(
                        new Combine(
                            -unit, Lines.rowsOf(outcome.apply(x)), unit, shortfall, shortfall));
                  }
                  regression.add(
                      Step.mixed(half, x),
                      shortfall,
                      weigh(step, batch, weights.columns(0, wanted.rows)));
                  progress.reach(batch + 1, 2L * walk.batches.size());
                }
                return aim(regression, names, false);
              }
            });
    TokenRows before = ideal;
    ideal = spare;
    spare = before;
    return aim;
  }

  /**
   * The next norm divides by the stream's size, so a token counts by one over its square. That also
   * keeps a few tokens with huge activations from deciding alone.
   */
  private DeviceTensor weigh(Step step, int batch, DeviceTensor weights) {
    FloatBuffer after = spare.floats(batch);
    float[] row = new float[config.sizes().width()];
    float[] values = new float[weights.columns];
    for (int token = 0; token < values.length; token++) {
      after.get(row);
      values[token] =
          (float) (1 / (Noise.energy(row) / row.length + config.factors().normEpsilon()));
    }
    step.stream.write(weights, into -> into.asFloatBuffer().put(values));
    return weights;
  }

  private void advance(Half half) {
    walk.run(
        step -> {
          DeviceLayer codes = step.load(half, quantized, List.of(half.writer()));
          for (int batch = 0; batch < walk.batches.size(); batch++) {
            Activations x = step.begin(half, codes, real, batch);
            mixed.upload(batch, step.stream, Step.mixed(half, x));
            step.write(half, codes, x);
            spare.download(batch, step.stream, x.stream());
          }
        });
    TokenRows before = real;
    real = spare;
    spare = before;
  }

  /** It gets no correction, which would change tied embeddings too. */
  private Aim aimHead(List<String> names) {
    return walk.call(
        step -> {
          try (Regression regression =
              new Regression(step, config.sizes().width(), walk.tokens())) {
            walk.norm(step, new Walk.End(original, real), x -> regression.add(x, null, null));
            return new Aim(regression.finish(), Map.of(names.get(0), original.rows(names.get(0))));
          }
        });
  }
}
