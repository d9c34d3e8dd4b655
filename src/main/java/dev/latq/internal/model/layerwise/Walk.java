package dev.latq.internal.model.layerwise;

import dev.latq.internal.dense.Combine;
import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.calibration.DenseCheck;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.model.checks.ModelChecks;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.decoder.Activations;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.decoder.DeviceLayer;
import dev.latq.internal.model.decoder.DeviceWeights;
import dev.latq.internal.model.operations.Adjust;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.IntConsumer;

/** Takes batches of tokens through a model, a step at a time, on any of an engine's devices. */
public final class Walk {
  /** The most logits of one model that are held at once. */
  private static final int MOST_LOGITS = 1 << 23;

  /** A model's weights, and its residual stream after the last layer. */
  public record End(StoredWeights weights, TokenRows stream) {}

  /** Takes the logits after one token. It may be called on several threads, and more than once. */
  public interface LogitsSink {
    /** Counts tokens through all batches, and the others in their order. */
    void accept(int token, int other, float[] reference, float[] logits);
  }

  public final DecoderConfig config;
  public final List<Batch> batches;
  private final MatrixEngine engine;
  private final Blueprint blueprint;

  public Walk(MatrixEngine engine, DecoderConfig config, List<int[]> windows) {
    this.engine = engine;
    this.config = config;
    batches = Batch.of(windows);
    blueprint = new Blueprint(config, 8, Batch.MOST_TOKENS);
  }

  public int tokens() {
    return batches.stream().mapToInt(Batch::size).sum();
  }

  /** Runs work that changes none of its inputs: if a device fails, another does it again. */
  public <T> T call(Function<Step, T> work) {
    List<Check> checks = new ArrayList<>(ModelChecks.decoder(blueprint.layout()));
    checks.add(new DenseCheck());
    return engine
        .dispatcher()
        .call(
            checks,
            device -> {
              try (Step step = new Step(device, blueprint, batches)) {
                return work.apply(step);
              }
            });
  }

  public void run(Consumer<Step> work) {
    call(
        step -> {
          work.accept(step);
          return true;
        });
  }

  /** Writes the stream as it enters the first layer. */
  public void embed(StoredWeights weights, TokenRows to) {
    String name = config.embedding().tensor();
    CodedMatrix coded = weights.coded().apply(name);
    try (Resident table = coded == null ? null : engine.load(coded)) {
      for (int batch = 0; batch < batches.size(); batch++) {
        int[] tokens = batches.get(batch).tokens();
        FloatBuffer rows = to.floats(batch);
        if (table != null) {
          table.readRows(tokens, rows.duplicate());
        } else {
          Arrays.stream(tokens).forEach(token -> rows.put(weights.row(name, token)));
        }
        for (int i = 0; i < rows.limit(); i++) {
          rows.put(i, rows.get(i) * config.factors().embeddingScale());
        }
      }
    }
  }

  /** Takes a stream through a half. */
  public void advance(Half half, StoredWeights weights, TokenRows from, TokenRows to) {
    run(
        step -> {
          DeviceLayer layer = step.load(half, weights, half.projections());
          for (int batch = 0; batch < batches.size(); batch++) {
            step.run(half, layer, from, batch, to);
          }
        });
  }

  /** Hands over the head's input, batch by batch. */
  public void norm(Step step, End end, Consumer<DeviceTensor> sink) {
    DeviceWeights weights = head(step, end.weights, List.of());
    for (int batch = 0; batch < batches.size(); batch++) {
      sink.accept(step.begin(weights.norm(config.finalNorm()), end.stream, batch).normed());
    }
  }

  private DeviceWeights head(Step step, StoredWeights stored, List<Projection> projections) {
    DeviceSource source = step.source(stored, projections);
    source.check(projections, tokensAtOnce());
    DeviceWeights weights = step.weights(source, projections);
    weights.loadNorm(source, config.finalNorm());
    return weights;
  }

  private int tokensAtOnce() {
    return Math.max(1, Math.min(Batch.MOST_TOKENS, MOST_LOGITS / config.sizes().vocabulary()));
  }

  /** Gives the logits of others beside those of a reference, and tells the tokens done. */
  public void compare(End reference, List<End> others, LogitsSink sink, IntConsumer progress) {
    run(
        step -> {
          Map<StoredWeights, DeviceWeights> heads = new HashMap<>();
          List<End> ends = new ArrayList<>(List.of(reference));
          ends.addAll(others);
          List<Head> all = new ArrayList<>();
          for (End end : ends) {
            DeviceWeights weights =
                heads.computeIfAbsent(
                    end.weights, stored -> head(step, stored, List.of(config.head())));
            all.add(new Head(weights, end.stream, step.takeRows(config.sizes().width())));
          }
          compare(step, all, sink, progress);
        });
  }

  private record Head(DeviceWeights weights, TokenRows stream, DeviceTensor normed) {}

  private void compare(Step step, List<Head> heads, LogitsSink sink, IntConsumer progress) {
    DeviceTensor room = step.take(tokensAtOnce(), config.sizes().vocabulary());
    float[][] expected = new float[room.rows][room.columns];
    float[][] found = new float[room.rows][room.columns];
    int before = 0;
    for (int batch = 0; batch < batches.size(); batch++) {
      int size = batches.get(batch).size();
      for (Head head : heads) {
        Activations x = step.begin(head.weights.norm(config.finalNorm()), head.stream, batch);
        step.stream.add(Combine.copy(x.normed(), head.normed.rows(0, size)));
      }
      for (int first = 0; first < size; first += room.rows) {
        DeviceTensor logits = room.rows(0, Math.min(room.rows, size - first));
        int start = before + first;
        logits(step, heads.get(0), first, logits, expected);
        for (int i = 1; i < heads.size(); i++) {
          int other = i - 1;
          logits(step, heads.get(i), first, logits, found);
          Cores.parallel(
              logits.rows, row -> sink.accept(start + row, other, expected[row], found[row]));
        }
        progress.accept(start + logits.rows);
      }
      before += size;
    }
  }

  private void logits(Step step, Head head, int first, DeviceTensor logits, float[][] into) {
    DecoderConfig.Factors factors = config.factors();
    head.weights.project(
        step.stream, List.of(config.head()), head.normed.rows(first, logits.rows), List.of(logits));
    if (factors.logitScale() != 1 || factors.logitCap() != 0) {
      step.stream.add(new Adjust(logits, null, factors.logitScale(), factors.logitCap()));
    }
    FloatBuffer read = step.stream.read(logits).asFloatBuffer();
    for (int row = 0; row < logits.rows; row++) {
      read.get(into[row]);
    }
  }
}
