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

  /** The mean squares of one expert, or of all if that is -1; empty if no token reached it. */
  static Optional<RowSource> meanSquares(TensorFile file, Tensor sums, int expert) {
    Tensor counts = countsOf(file, sums);
    int experts = (int) counts.elements();
    int columns = (int) (sums.elements() / experts);
    Limits.check(sums.file(), "the length of a row", columns, CalibrationFile.MAX_COLUMNS);
    RowSource sumRows = Matrices.of(sums, experts, columns, false);
    RowSource countRows = Matrices.of(counts, experts, 1, false);
    double[] total = new double[columns];
    double tokens = 0;
    for (int e = Math.max(expert, 0); e < experts && (expert < 0 || e == expert); e++) {
      tokens += CalibrationFile.checked(counts, countRows.floats(e, 1)[0], e, true);
      float[] row = sumRows.floats(e, 1);
      for (int j = 0; j < columns; j++) {
        total[j] += CalibrationFile.checked(sums, row[j], (long) e * columns + j, true);
      }
    }
    if (tokens < 1) {
      return Optional.empty();
    }
    float[] means = new float[columns];
    for (int j = 0; j < columns; j++) {
      means[j] = (float) Math.min(total[j] / tokens, Float.MAX_VALUE);
    }
    return Optional.of(RowSource.of(means, 1, columns));
  }
}
