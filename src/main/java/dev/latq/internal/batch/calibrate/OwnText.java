package dev.latq.internal.batch.calibrate;

import dev.latq.LatqException;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.evaluate.OpenDecoder;
import dev.latq.internal.batch.evaluate.Texts;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Problems;
import dev.latq.internal.model.ModelRunner;
import dev.latq.internal.model.SequenceState;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.model.sampling.Sampler;
import dev.latq.internal.text.chat.Message;
import dev.latq.model.Sampling;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;

/**
 * Text that a model writes itself, and that so has the mix of what it has learnt: two samples in
 * three answer a request, and the third goes on from a random token.
 */
final class OwnText {
  private static final int SAMPLE_TOKENS = 256;

  /** As many samples are written together as have their cache in this much. */
  private static final long CACHE_BYTES = 512 << 20;

  private static final int FEWEST_TOGETHER = 12;
  private static final int MOST_TOGETHER = 64;

  private final Texts texts;
  private final DecoderConfig config;
  private final int length;
  private final int count;
  private final List<String> requests =
      Texts.resource(OwnText.class, "requests.txt").lines().toList();

  OwnText(Texts texts, DecoderConfig config, int tokens) {
    this.texts = texts;
    this.config = config;
    length = Math.min(SAMPLE_TOKENS, config.contextLength());
    count = tokens / length;
  }

  /** Writes what an earlier run has not. */
  List<int[]> write(
      MatrixEngine engine,
      OpenDecoder original,
      SavedWork saved,
      Progress.Listener drafting,
      Progress.Listener writing) {
    ByteBuffer bytes = ByteBuffer.allocate(Integer.BYTES * (count * length + 1));
    IntBuffer tokens = bytes.asIntBuffer();
    // The last int counts the samples that are finished.
    int done = saved.load("text", List.of(bytes)) ? tokens.get(count * length) : 0;
    if (done < count) {
      Draft draft = new Draft(engine, original, saved, drafting);
      Blueprint blueprint = new Blueprint(config, 8, SAMPLE_TOKENS);
      long fitting = CACHE_BYTES / blueprint.cacheBytes(PageLayout.pagesFor(length));
      int together = (int) Math.max(FEWEST_TOGETHER, Math.min(MOST_TOGETHER, fitting));
      Progress progress = new Progress(writing, count);
      progress.begin("its own text", count);
      try (ModelRunner runner = load(original, blueprint, draft)) {
        while (done < count) {
          int first = done;
          int rounds = Kernel.parts(count - done, together);
          done += Kernel.parts(count - done, rounds);
          LongConsumer written =
              more -> progress.reach((long) first * length + more, (long) count * length);
          tokens.position(first * length);
          write(runner, first, done, written).forEach(tokens::put);
          tokens.put(count * length, done);
          saved.save("text", List.of(bytes));
        }
      }
      draft.delete();
    }
    List<int[]> samples = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      samples.add(new int[length]);
      tokens.get(i * length, samples.get(i));
    }
    return samples;
  }

  private static ModelRunner load(OpenDecoder original, Blueprint blueprint, Draft draft) {
    try {
      return new ModelRunner(original.folder().toString(), blueprint, draft);
    } catch (LatqException e) {
      if (e.getCause() instanceof DeviceMemoryException lack) {
        throw Problems.of(
            original.folder(),
            "there is no room for the 4-bit copy that writes its text: " + lack.getMessage(),
            "Take another device, or give --calibration-text, which needs only a layer at a time.");
      }
      throw e;
    }
  }

  /** It writes on past the end of an answer, so that all samples have one length. */
  private List<int[]> write(ModelRunner runner, int first, int end, LongConsumer progress) {
    List<SequenceState> samples = new ArrayList<>();
    for (int number = first; number < end; number++) {
      int[] start = start(number);
      samples.add(runner.newSequence());
      samples.get(number - first).append(Arrays.copyOf(start, Math.min(length, start.length)), 0);
    }
    Sampler sampler = new Sampler(runner.vocabulary());
    for (List<SequenceState> open = samples; !open.isEmpty(); ) {
      runner.step(open);
      for (int i = 0; i < samples.size(); i++) {
        SequenceState sample = samples.get(i);
        if (sample.length() < length && sample.pending() == 0) {
          Sampling sampling = Sampling.GREEDY.withTemperature(1).withSeed(first + i);
          int token =
              sampler.draw(sample.logits(), 0, sampling, sample.tokens(), sample.length(), 0);
          sample.append(new int[] {token}, 0);
        }
      }
      progress.accept(samples.stream().mapToLong(SequenceState::length).sum());
      open = samples.stream().filter(sample -> sample.length() < length).toList();
    }
    List<int[]> written =
        samples.stream().map(sample -> Arrays.copyOf(sample.tokens(), length)).toList();
    samples.forEach(runner::close);
    return written;
  }

  private int[] start(int number) {
    if (number % 3 != 2) {
      String request = requests.get((number - number / 3) % requests.size());
      return texts.chat(List.of(new Message("user", request)));
    }
    // Vocabularies list their frequent tokens first.
    int frequent = Math.max(1, Math.min(texts.tokenizer().size(), config.sizes().vocabulary()) / 2);
    int token = new SplitMix(number).below(frequent);
    while (token < frequent && texts.tokenizer().isSpecial(token)) {
      token++;
    }
    return IntStream.concat(Arrays.stream(texts.opening()), IntStream.of(token)).toArray();
  }
}
