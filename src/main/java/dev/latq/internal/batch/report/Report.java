package dev.latq.internal.batch.report;

import dev.latq.internal.format.container.Provenance;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Sizes and errors of a quantized model: the result of a plan, a run, an inspection or a
 * comparison.
 *
 * @param originalBytes the size of the tensors before quantization
 * @param fileBytes the size of the latq files, headers included
 * @param otherBytes the size of the configuration, tokenizer and index beside them
 * @param fates of the input's files, and of the arrays that are left out
 * @param made null if the files do not say
 * @param damage null unless it was measured
 */
public record Report(
    Path model,
    Errors errors,
    long originalBytes,
    long fileBytes,
    long otherBytes,
    List<TensorReport> tensors,
    List<Fate> fates,
    @Nullable Provenance made,
    @Nullable Damage damage) {
  /** Where the relative errors come from. */
  public enum Errors {
    UNKNOWN,
    /** From the code's error on Gaussian rows, before any weight is read. */
    PREDICTED,
    /** From the encoder's own sums. */
    ESTIMATED,
    /** By decoding. */
    MEASURED
  }

  public Report with(Damage measured) {
    return new Report(
        model, errors, originalBytes, fileBytes, otherBytes, tensors, fates, made, measured);
  }

  public List<TensorReport> quantized() {
    return tensors.stream().filter(TensorReport::quantized).toList();
  }

  public List<TensorReport> copied() {
    return tensors.stream().filter(tensor -> !tensor.quantized()).toList();
  }

  /** The quantized tensors, the one with the largest error first. */
  List<TensorReport> worst(int count) {
    return quantized().stream()
        .sorted(Comparator.comparingDouble(TensorReport::relativeError).reversed())
        .limit(count)
        .toList();
  }

  long quantizedWeights() {
    return sum(quantized(), tensor -> tensor.layout().elements());
  }

  /** Over the quantized tensors, with their row and column scales; NaN if there are none. */
  public double bitsPerWeight() {
    return 8.0 * sum(quantized(), TensorReport::storedBytes) / quantizedWeights();
  }

  /** The files' bits over the values of all tensors. */
  double fileBitsPerWeight() {
    return 8.0 * fileBytes / sum(tensors, tensor -> tensor.layout().elements());
  }

  /** The size of all tensors once they are loaded. */
  public long residentBytes() {
    return sum(tensors, TensorReport::residentBytes);
  }

  /** Over the quantized tensors; NaN if there are none. */
  double residentBitsPerWeight() {
    return 8.0 * sum(quantized(), TensorReport::residentBytes) / quantizedWeights();
  }

  long copiedBytes() {
    return sum(copied(), TensorReport::storedBytes);
  }

  /** The share of the original bytes that is left unquantized. */
  double copiedShare() {
    return originalBytes == 0 ? 0 : (double) copiedBytes() / originalBytes;
  }

  /** The mean of the quantized tensors' relative errors, weighted by their sizes. */
  public double relativeError() {
    double total = 0;
    for (TensorReport tensor : quantized()) {
      total += tensor.relativeError() * (double) tensor.layout().elements();
    }
    return total / (double) quantizedWeights();
  }

  /** That error over the like mean of the tensors' bounds. */
  double gapDb() {
    double total = 0;
    for (TensorReport tensor : quantized()) {
      total += tensor.bound() * (double) tensor.layout().elements();
    }
    return 10 * Math.log10(relativeError() * (double) quantizedWeights() / total);
  }

  private static long sum(List<TensorReport> tensors, ToLongFunction<TensorReport> value) {
    return tensors.stream().mapToLong(value).sum();
  }
}
