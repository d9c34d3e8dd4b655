package dev.latq.internal.batch.evaluate;

import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.report.Damage;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Problems;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.layerwise.Half;
import dev.latq.internal.model.layerwise.TokenRows;
import dev.latq.internal.model.layerwise.Walk;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Runs an original and its quantized copy on one text, and compares what they predict. */
public final class Evaluation {
  public static final int USUAL_TOKENS = 4096;

  /** What a report calls the text that comes with latq. */
  public static final String SHIPPED = "latq's prose, source code and chat";

  /** The tokens that go through the layers together, which bounds the memory. */
  private static final int ROUND_TOKENS = 8192;

  /** Neighbours are alike, so standard errors are over runs of this many tokens. */
  private static final int RUN = 64;

  private final MatrixEngine engine;
  private final List<OpenDecoder> models;
  private final Progress progress;
  private final List<Token> scores = new ArrayList<>();

  private record Token(double kl, double originalLoss, double loss, boolean sameTop) {}

  private Evaluation(MatrixEngine engine, List<OpenDecoder> models, Progress progress) {
    this.engine = engine;
    this.models = models;
    this.progress = progress;
  }

  /** With no file, it takes the text that comes with latq. */
  public static Damage run(
      Path original,
      Path quantized,
      @Nullable Path file,
      int tokens,
      Supplier<MatrixEngine> engine,
      Progress.Listener listener) {
    try (Model first = Model.open(original);
        Model second = Model.open(quantized)) {
      if (OpenDecoder.isQuantized(first)) {
        throw Problems.of(
            original,
            "it is quantized",
            "Name the original first, and the quantized model second.");
      }
      OpenDecoder reference = OpenDecoder.of(first);
      OpenDecoder other = OpenDecoder.of(second);
      if (!other.config().equals(reference.config())) {
        throw Problems.of(
            quantized,
            "it is another model than " + original,
            "Name one that was quantized from it.");
      }
      Texts texts = new Texts(original, reference.config());
      List<int[]> windows = file == null ? texts.shipped(tokens) : texts.read(file, tokens);
      String name = file == null ? SHIPPED : String.valueOf(file.getFileName());
      return run(engine.get(), reference, other, name, windows, listener);
    }
  }

  public static Damage run(
      MatrixEngine engine,
      OpenDecoder original,
      OpenDecoder quantized,
      String name,
      List<int[]> windows,
      Progress.Listener listener) {
    Projection head = original.config().head();
    long weights = original.layerWeights() + (long) head.rows() * head.columns();

    List<List<int[]>> rounds = new ArrayList<>();
    for (int first = 0, end = 0; first < windows.size(); first = end) {
      for (int tokens = 0; end < windows.size() && tokens < ROUND_TOKENS; end++) {
        tokens += windows.get(end).length;
      }
      rounds.add(windows.subList(first, end));
    }
    long tokens = windows.stream().mapToLong(window -> window.length).sum();
    Progress progress = new Progress(listener, weights * tokens);
    Evaluation evaluation = new Evaluation(engine, List.of(original, quantized), progress);
    rounds.forEach(evaluation::score);
    progress.finish();
    return evaluation.damage(name);
  }

  private void score(List<int[]> windows) {
    DecoderConfig config = models.get(0).config();
    Walk walk = new Walk(engine, config, windows);
    TokenRows spare = TokenRows.brief(walk.batches, config.sizes().width());
    List<Walk.End> ends = new ArrayList<>();
    for (OpenDecoder model : models) {
      ends.add(
          new Walk.End(model.weights(), TokenRows.brief(walk.batches, config.sizes().width())));
      walk.embed(model.weights(), ends.get(ends.size() - 1).stream());
    }
    for (Half half : Half.of(config)) {
      progress.begin(half.writer().tensor(), half.weights() * walk.tokens());
      for (int i = 0; i < ends.size(); i++) {
        Walk.End before = ends.get(i);
        walk.advance(half, before.weights(), before.stream(), spare);
        ends.set(i, new Walk.End(before.weights(), spare));
        spare = before.stream();
      }
    }
    // The last token of a window has none after it.
    int[] next =
        windows.stream()
            .flatMapToInt(
                window ->
                    IntStream.rangeClosed(1, window.length)
                        .map(i -> i < window.length ? window[i] : -1))
            .toArray();
    @Nullable Token[] found = new Token[next.length];
    Projection head = config.head();
    progress.begin(head.tensor(), (long) head.rows() * head.columns() * next.length);
    walk.compare(
        ends.get(0),
        ends.subList(1, 2),
        (token, other, reference, logits) ->
            found[token] = next[token] < 0 ? null : token(reference, logits, next[token]),
        done -> progress.reach(done, next.length));
    Arrays.stream(found).filter(Objects::nonNull).forEach(scores::add);
  }

  private static Token token(float[] reference, float[] logits, int next) {
    Divergence both = Divergence.of(reference, logits);
    return new Token(
        both.kl(),
        both.referenceLogSum() - reference[next],
        both.otherLogSum() - logits[next],
        both.sameTop());
  }

  private Damage damage(String name) {
    return new Damage(
        name,
        scores.size(),
        mean(Token::kl),
        mean(Token::originalLoss).exp(),
        mean(Token::loss).exp(),
        mean(token -> token.loss - token.originalLoss).exp(),
        mean(token -> token.sameTop ? 1 : 0));
  }

  private Damage.Figure mean(ToDoubleFunction<Token> value) {
    int count = scores.size();
    double mean = scores.stream().mapToDouble(value).sum() / count;
    int length = Math.max(1, Math.min(RUN, count / 8));
    int runs = 0;
    double squares = 0;
    for (int first = 0; first < count; first += length, runs++) {
      List<Token> run = scores.subList(first, Math.min(count, first + length));
      double excess = run.stream().mapToDouble(value).sum() - mean * run.size();
      squares += excess * excess;
    }
    return new Damage.Figure(mean, Math.sqrt(squares * runs / Math.max(1, runs - 1)) / count);
  }
}
