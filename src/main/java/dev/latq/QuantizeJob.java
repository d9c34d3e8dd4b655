package dev.latq;

import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.batch.report.Damage;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.batch.run.Quantization;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.OptionalDouble;
import java.util.concurrent.CancellationException;

/**
 * Quantizes a weight file or a model folder, as {@code latq quantize} does. A job that was
 * cancelled or has crashed goes on where it stopped when it is run again. One thread sets a job up
 * and runs it; several jobs may share an engine.
 *
 * <pre>{@code
 * QuantizeJob.of(Path.of("gpt2"), Path.of("gpt2-latq"))
 *     .scheme(Scheme.bits(3.125))
 *     .keep("wte.*")
 *     .run(engine);
 * }</pre>
 *
 * <p>A pattern matches whole tensor names, with {@code * ? [0-3] {a,b}} as in a shell.
 */
public final class QuantizeJob {
  /** Follows a job, on the thread that runs it. */
  @FunctionalInterface
  public interface Listener {
    /**
     * Is called at the start of each tensor, and many times within a large one.
     *
     * @param tensor the tensor in hand
     * @param done the work done, which ends at {@code total}
     * @param total all work, in bytes of input
     * @return true to go on, false to cancel
     */
    boolean progress(String tensor, long done, long total);
  }

  /** What a job has written. */
  public static final class Summary {
    private final Report report;

    private Summary(Report report) {
      this.report = report;
    }

    /** The size of all tensors before quantization. */
    public long originalBytes() {
      return report.originalBytes();
    }

    /** The size of all files written. */
    public long outputBytes() {
      return report.fileBytes() + report.otherBytes();
    }

    /** The size of all tensors once they are loaded for products. */
    public long residentBytes() {
      return report.residentBytes();
    }

    /** The rate of the quantized tensors, with their row and column scales; NaN without any. */
    public double bitsPerWeight() {
      return report.bitsPerWeight();
    }

    /**
     * The quantized tensors' squared error over their squared weights, averaged by size. It is
     * measured if the job writes a report, and else the encoder's estimate.
     */
    public double relativeError() {
      return report.relativeError();
    }

    /**
     * The mean KL divergence of the model's predictions from the original's, in nats a token, on
     * text that it was not calibrated on. Empty unless the job has run {@link #calibrate}.
     */
    public OptionalDouble damage() {
      Damage damage = report.damage();
      return damage == null ? OptionalDouble.empty() : OptionalDouble.of(damage.kl().value());
    }

    /** The names of the tensors that were quantized. */
    public List<String> quantized() {
      return report.quantized().stream().map(TensorReport::name).toList();
    }

    /** The names of the tensors that were copied bit for bit. */
    public List<String> copied() {
      return report.copied().stream().map(TensorReport::name).toList();
    }
  }

  private final QuantizeOptions options;

  private QuantizeJob(QuantizeOptions options) {
    this.options = options;
  }

  /** A job with the default options. A file gives a file, and a folder a folder. */
  public static QuantizeJob of(Path input, Path output) {
    return new QuantizeJob(
        new QuantizeOptions(
            Objects.requireNonNull(input, "input"), Objects.requireNonNull(output, "output")));
  }

  /** Sets the code; the default is E8 at {@link Scheme#DEFAULT_BITS}. */
  public QuantizeJob scheme(Scheme scheme) {
    options.scheme(Objects.requireNonNull(scheme, "scheme"));
    return this;
  }

  /**
   * Chooses a rate for each tensor, so that the weight files take from 99% to 100% of this size.
   * The scheme's own rate is then not used. With {@link #calibrate}, or sensitivities in the {@link
   * #calibration}, the rates are those of the least predicted damage. A job whose size is too small
   * fails before it writes.
   */
  public QuantizeJob size(long bytes) {
    options.size(bytes);
    return this;
  }

  /** Copies the tensors that match. */
  public QuantizeJob keep(String pattern) {
    options.keep(pattern);
    return this;
  }

  /** Codes the tensors that match at another rate. The last pattern that matches wins. */
  public QuantizeJob bitsFor(String pattern, double bits) {
    options.bitsFor(pattern, bits);
    return this;
  }

  /** Codes the matrices that match along their first axis. */
  public QuantizeJob transpose(String pattern) {
    options.transpose(pattern);
    return this;
  }

  /** Uses second moments and sensitivities, or a llama.cpp imatrix, from this file. */
  public QuantizeJob calibration(Path file) {
    options.calibration(Objects.requireNonNull(file, "file"));
    return this;
  }

  /**
   * Runs a language model while it is quantized, on text that it writes itself, and in the end
   * measures {@link Summary#damage}. It is for the architectures that {@link
   * dev.latq.model.LanguageModel} runs, and goes with neither {@link #part} nor {@link
   * #calibration}.
   */
  public QuantizeJob calibrate() {
    options.calibrate = true;
    return this;
  }

  /** The same on a text in UTF-8, or on JSON Lines with {@code text} or {@code messages}. */
  public QuantizeJob calibrate(Path text) {
    options.calibrationText(Objects.requireNonNull(text, "text"));
    return this;
  }

  /** Calibrates on this many tokens, in place of 16384. */
  public QuantizeJob calibrationTokens(int tokens) {
    options.calibrationTokens(tokens);
    return this;
  }

  /** Measures each tensor's error, and writes it to a file whose name ends in .json or .html. */
  public QuantizeJob report(Path file) {
    options.report(file);
    return this;
  }

  /** Writes only the files of part {@code index}, from 1 to {@code count}. */
  public QuantizeJob part(int index, int count) {
    options.part(index, count);
    return this;
  }

  /** Sets whether an output that exists is replaced; by default it is an error. */
  public QuantizeJob force(boolean force) {
    options.force(force);
    return this;
  }

  /** Runs the job without a listener. */
  public Summary run(Engine engine) {
    return run(engine, (tensor, done, total) -> true);
  }

  /**
   * Runs the job. The output appears only once all of it is written.
   *
   * @throws LatqException if the input, an option or the output is at fault
   * @throws CancellationException if the listener cancels or the thread is interrupted
   */
  public Summary run(Engine engine, Listener listener) {
    return new Summary(Quantization.run(options, engine::matrices, listener::progress));
  }
}
