package dev.latq.model;

import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.PendingEngine;
import dev.latq.internal.model.EngineDevices;
import dev.latq.internal.model.ModelFiles;
import dev.latq.internal.model.ModelRunner;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.operations.PageLayout;
import java.nio.file.Path;
import java.util.Collection;
import java.util.function.Supplier;

/**
 * A quantized language model on its devices. It never changes, and is safe to share between
 * threads, whose passes take turns.
 *
 * <pre>{@code
 * try (LanguageModel model = LanguageModel.load(folder);
 *     Sequence text = model.newSequence()) {
 *   text.append(prompt);
 *   int next = text.draw(Sampling.GREEDY);
 * }
 * }</pre>
 *
 * <p>Logits depend on the tokens, the folder and the bits of the cache: not on the device, the
 * chunks, the other sequences of a pass, or what a cache held before. A later release may change
 * their last bits.
 */
public final class LanguageModel implements AutoCloseable {
  private final ModelRunner runner;

  private LanguageModel(ModelRunner runner) {
    this.runner = runner;
  }

  /** Loads a folder that latq has quantized, with {@link ModelOptions#defaults}. */
  public static LanguageModel load(Path folder) {
    return load(folder, ModelOptions.defaults());
  }

  /**
   * Loads a folder that latq has quantized. A model that is too large for one device is split by
   * layers over the next ones. Should a device fail under {@code auto}, the folder is read again.
   *
   * @throws dev.latq.LatqException if its architecture or a setting is unknown, a file is damaged,
   *     or the devices have no room
   */
  public static LanguageModel load(Path folder, ModelOptions options) {
    PendingEngine engine = new PendingEngine(options.device());
    try {
      return load(folder, options, engine);
    } catch (RuntimeException | Error e) {
      engine.close();
      throw e;
    }
  }

  static LanguageModel load(Path folder, ModelOptions options, Supplier<MatrixEngine> engine) {
    try (LatqModel open = LatqModel.open(folder)) {
      ModelFiles files = ModelFiles.of(open, options.contextLength());
      Blueprint blueprint = new Blueprint(files.config(), options.cacheBits(), options.chunk());
      EngineDevices devices = new EngineDevices(engine.get(), files, open);
      Runnable prepared = devices.prepare();
      LanguageModel model =
          new LanguageModel(new ModelRunner(folder.toString(), blueprint, devices));
      prepared.run();
      return model;
    }
  }

  /** The number of tokens that the model knows, and so of its logits. */
  public int vocabularySize() {
    return runner.vocabulary();
  }

  /** The most tokens that a sequence holds. */
  public int contextLength() {
    return runner.blueprint().config().contextLength();
  }

  /** Names the devices in use, for people to read. */
  public String device() {
    return runner.placement().description();
  }

  /** The device memory that the matrices take. */
  public long weightBytes() {
    return runner.placement().weightBytes();
  }

  /** The device memory that the cache of a sequence of this many tokens takes. */
  public long cacheBytes(int tokens) {
    if (tokens < 0) {
      throw new IllegalArgumentException(
          "the number of tokens must not be negative, but is " + tokens);
    }
    return runner.blueprint().cacheBytes(PageLayout.pagesFor(tokens));
  }

  /** An empty sequence, which takes no cache yet. */
  public Sequence newSequence() {
    return new Sequence(runner, runner.newSequence());
  }

  /**
   * One pass: takes up to a chunk of the sequences' pending tokens together, and waits once. Those
   * with the fewest pending go first, so a long prompt does not hold up those that generate. At
   * most 64 sequences reach their end in one pass; their logits then cost no further one.
   *
   * @return the number of tokens taken, which is 0 only if none was pending
   * @throws dev.latq.LatqException if a cache cannot grow, or a device asked for by name fails. The
   *     sequences keep their tokens
   */
  public int step(Collection<Sequence> sequences) {
    return runner.step(sequences.stream().map(Sequence::state).toList());
  }

  /** Waits for a pass in progress, and frees the devices with the caches of all sequences. */
  @Override
  public void close() {
    runner.close();
  }
}
