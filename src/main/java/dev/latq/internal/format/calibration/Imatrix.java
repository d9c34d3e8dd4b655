package dev.latq.internal.format.calibration;

import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.util.Optional;

/**
 * llama.cpp's importance matrices. For each weight and each of its experts, NAME.in_sum2 holds the
 * sums of the squared activations, and NAME.counts how many tokens went into them.
 */
final class Imatrix {
  static final String SUMS = ".in_sum2";
  static final String COUNTS = ".counts";

  private Imatrix() {}

  /** The old form opens with the number of entries, and the length and text of a tensor's name. */
  static void refuseOldForm(InputFile file) {
    String head = Signatures.head(file);
    if (head.length() < 12 || Signatures.recognise(head).isPresent()) {
      return;
    }
    ByteBuffer start = file.bytes(0, 8);
    int length = start.getInt(4);
    if (start.getInt(0) > 0
        && length > 0
        && length <= head.length() - 8
        && head.substring(8, 8 + length).matches("[\\w.]+")) {
      throw Problems.of(
          file.path(),
          "this is an imatrix in llama.cpp's old .dat form",
          "Convert it: llama-imatrix --in-file OLD.dat -o NEW.gguf");
    }
  }

  /** The counts that belong to these sums, which must fit them. */
  static Tensor countsOf(TensorFile file, Tensor sums) {
    String name = sums.name().substring(0, sums.name().length() - SUMS.length()) + COUNTS;
    Tensor counts = file.find(name).orElse(null);
    if (counts == null
        || sums.shape().isEmpty()
        || sums.elements() == 0
        || sums.elements() > Integer.MAX_VALUE / Float.BYTES
        || counts.elements() != sums.elements() / sums.shape().get(sums.shape().size() - 1)) {
      throw sums.problem("has no counts that fit it", "Collect the imatrix again.");
    }
    return counts;
  }

  /**
   * The mean squares of an expert, or with -1 of a weight that has none. Empty if no token reached
   * it, or if the sums are of the other kind: the mean of several experts fits none of them.
   */
  static Optional<CalibrationFile.Entry> meanSquares(TensorFile file, Tensor sums, int expert) {
    Tensor counts = countsOf(file, sums);
    int experts = (int) counts.elements();
    int columns = (int) (sums.elements() / experts);
    Limits.check(sums.file(), "the length of a row", columns, CalibrationFile.MAX_COLUMNS);
    if (expert >= experts || (expert < 0) != (experts == 1)) {
      return Optional.empty();
    }
    int row = Math.max(expert, 0);
    float count = Matrices.of(counts, experts, 1, false).floats(row, 1)[0];
    double tokens = CalibrationFile.checked(counts, count, row, true);
    float[] means = Matrices.of(sums, experts, columns, false).floats(row, 1);
    for (int j = 0; j < columns; j++) {
      float sum = CalibrationFile.checked(sums, means[j], (long) row * columns + j, true);
      means[j] = (float) (sum / tokens);
    }
    // A layer without experts has met whole chunks of text, whatever its count is a count of.
    return tokens < 1
        ? Optional.empty()
        : Optional.of(
            new CalibrationFile.Entry(
                Tensor.partName(sums.name(), row),
                RowSource.of(means, 1, columns),
                expert < 0 ? Double.POSITIVE_INFINITY : tokens));
  }
}
