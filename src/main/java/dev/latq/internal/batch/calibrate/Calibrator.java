package dev.latq.internal.batch.calibrate;

import dev.latq.LatqException;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.evaluate.Evaluation;
import dev.latq.internal.batch.evaluate.OpenDecoder;
import dev.latq.internal.batch.evaluate.Texts;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.batch.plan.Plan;
import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.batch.report.Damage;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.model.layerwise.StoredWeights;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The phases of a job that calibrates, in their order. Each takes up an earlier run's work. */
public final class Calibrator {
  private static final Logger LOG = LoggerFactory.getLogger(Calibrator.class);

  private static final String OTHER_WAY =
      " To calibrate a model that latq does not run itself, write a file with 'latq calibrate MODEL"
          + " DATA FILE' and give --calibration FILE in place of --calibrate.";

  // What a phase costs for each weight, counted in products with one token.
  private static final double DRAFTING = 1500;
  private static final double WRITING_A_TOKEN = 1.5;
  private static final double CODING_A_TOKEN = 3.5;
  private static final double CODING = 12000;
  private static final double COPYING = 1000;
  private static final double EVALUATING_A_TOKEN = 2.5;

  private enum Phase {
    DRAFT,
    WRITE,
    PROBE,
    CODE,
    COPY,
    EVALUATE
  }

  private final QuantizeOptions options;
  private final OpenDecoder model;
  private final Texts texts;
  private final @Nullable List<int[]> given;
  private final List<int[]> heldOut;

  /** Refuses, before any weight is read, a model or a text that will not do. */
  public Calibrator(QuantizeOptions options, Model input, Plan plan) {
    this.options = options;
    try {
      model = OpenDecoder.of(input);
      texts = new Texts(input.path(), model.config());
      heldOut = texts.shipped(Math.min(Evaluation.USUAL_TOKENS, options.calibrationTokens / 4));
    } catch (LatqException e) {
      throw new LatqException(e.getMessage() + OTHER_WAY, e);
    }
    Map<String, Plan.Item> items = coded(plan);
    for (String name : Sensitivities.tensors(model.config())) {
      Plan.Item item = items.get(name);
      if (item != null && Objects.requireNonNull(item.layout().matrix()).transposed()) {
        throw item.source()
            .problem(
                "would be coded along its columns, and so could not run",
                "Leave out --transpose, or copy it with --keep.");
      }
    }
    Path file = options.calibrationText;
    given = file == null ? null : texts.read(file, options.calibrationTokens);
    if (file != null && tokens() < QuantizeOptions.FEWEST_CALIBRATION_TOKENS - 1) {
      throw Problems.of(
          file,
          "it has %s tokens, and calibrating needs %s"
              .formatted(tokens(), QuantizeOptions.FEWEST_CALIBRATION_TOKENS),
          "Give a longer text, or none.");
    } else if (tokens() < options.calibrationTokens / 2) {
      LOG.warn(
          "{} has only {} tokens; a longer text, or none, may calibrate better", file, tokens());
    }
  }

  private int tokens() {
    return given == null
        ? options.calibrationTokens
        : given.stream().mapToInt(window -> window.length).sum();
  }

  /** The items that are coded, under each of their names. */
  private static Map<String, Plan.Item> coded(Plan plan) {
    Map<String, Plan.Item> items = new HashMap<>();
    for (Plan.WeightFile file : plan.weightFiles()) {
      file.items().stream()
          .filter(item -> item.layout().matrix() != null)
          .forEach(item -> items.put(item.qualifiedName(), item));
      file.layout()
          .links()
          .twins()
          .forEach((twin, first) -> items.computeIfAbsent(twin, key -> items.get(first)));
    }
    return items;
  }

  private double cost(Phase phase) {
    return switch (phase) {
      case DRAFT -> given == null ? DRAFTING : 0;
      case WRITE -> given == null ? WRITING_A_TOKEN * tokens() : 0;
      case PROBE -> options.hasSize() ? Sensitivities.PASSES * Sensitivities.tokensOf(tokens()) : 0;
      case CODE -> CODING + CODING_A_TOKEN * tokens();
      case COPY -> COPYING;
      case EVALUATE ->
          EVALUATING_A_TOKEN * heldOut.stream().mapToInt(window -> window.length).sum();
    };
  }

  /** One run, whose listener counts up to so many bytes. */
  public Session start(
      MatrixEngine engine, Staging staging, long job, Progress.Listener listener, long bytes) {
    return new Session(engine, new SavedWork(staging, job), listener, bytes);
  }

  /** Holds the work folder's files open. */
  public final class Session implements AutoCloseable {
    private final MatrixEngine engine;
    private final SavedWork saved;
    private final Map<Phase, Progress.Listener> listeners = new EnumMap<>(Phase.class);

    private Session(MatrixEngine engine, SavedWork saved, Progress.Listener listener, long bytes) {
      this.engine = engine;
      this.saved = saved;
      double all = Arrays.stream(Phase.values()).mapToDouble(Calibrator.this::cost).sum();
      double done = 0;
      for (Phase phase : Phase.values()) {
        long from = Math.round(done / all * bytes);
        done += cost(phase);
        listeners.put(phase, listener.between(from, Math.round(done / all * bytes), bytes));
      }
    }

    private Progress.Listener listener(Phase phase) {
      return Objects.requireNonNull(listeners.get(phase));
    }

    /** Codes the layers and the head, and returns the plan that it followed. */
    public Plan code(Function<Map<String, Double>, Plan> planner) {
      List<int[]> text = given;
      if (text == null) {
        LOG.info("the model writes {} tokens to calibrate on", tokens());
        text =
            new OwnText(texts, model.config(), tokens())
                .write(engine, model, saved, listener(Phase.DRAFT), listener(Phase.WRITE));
      }
      Plan plan = planner.apply(options.hasSize() ? sensitivities(text) : Map.of());
      LOG.info("calibrating and coding {}", Text.count(model.config().layers().size(), "layer"));
      new LayerCoder(engine, model, text, coded(plan), saved, listener(Phase.CODE)).run();
      return plan;
    }

    private Map<String, Double> sensitivities(List<int[]> text) {
      List<String> names = Sensitivities.tensors(model.config());
      ByteBuffer values = ByteBuffer.allocate(Double.BYTES * names.size());
      if (!saved.load("sensitivities", List.of(values))) {
        LOG.info("measuring how much each tensor matters");
        Map<String, Double> measured =
            Sensitivities.measure(engine, model, text, listener(Phase.PROBE));
        names.forEach(name -> values.putDouble(measured.getOrDefault(name, 0.0)));
        saved.save("sensitivities", List.of(values.flip()));
      }
      Map<String, Double> byName = new LinkedHashMap<>();
      names.forEach(name -> byName.put(name, values.getDouble()));
      byName.forEach((name, value) -> LOG.debug("the sensitivity of {} is {}", name, value));
      return byName;
    }

    /** An item's codes, or null if it has none yet. They can be read until the next call. */
    public @Nullable CodedMatrix matrix(Plan.Item item) {
      saved.close();
      return saved.matrix(item.qualifiedName());
    }

    /** For writing the output's files. */
    public Progress.Listener copying() {
      return listener(Phase.COPY);
    }

    /** Measures the finished weight files, on text that comes with latq. */
    public Damage evaluate(List<Path> weightFiles) {
      LOG.info("measuring what was lost");
      List<LatqFile> files = new ArrayList<>();
      try {
        weightFiles.forEach(path -> files.add(LatqFile.open(path)));
        return Evaluation.run(
            engine,
            model,
            model.with(StoredWeights.of(files)),
            Evaluation.SHIPPED,
            heldOut,
            listener(Phase.EVALUATE));
      } finally {
        files.forEach(LatqFile::close);
      }
    }

    @Override
    public void close() {
      saved.close();
    }
  }
}
