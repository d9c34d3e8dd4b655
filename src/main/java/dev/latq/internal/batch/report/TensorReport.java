package dev.latq.internal.batch.report;

import dev.latq.Bounds;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.TensorLayout;

/**
 * What became, or will become, of one tensor.
 *
 * @param name its name, after its component's folder if it has one
 * @param file the latq file that holds it, within the folder; empty without a folder
 * @param note why it is copied, or what is special in its coding; may be empty
 * @param relativeError squared error over squared weights, or NaN if that is not known
 */
public record TensorReport(
    String name,
    String file,
    TensorLayout layout,
    long storedBytes,
    String note,
    double relativeError) {
  public boolean quantized() {
    return layout.matrix() != null;
  }

  /** With row and column scales. */
  public double bitsPerWeight() {
    return 8.0 * storedBytes / layout.elements();
  }

  /** Its size once it is loaded for products; a copied tensor's stays as it is. */
  public long residentBytes() {
    MatrixLayout matrix = layout.matrix();
    return matrix == null
        ? storedBytes
        : MatrixEngine.residentBytes(matrix.rowFormat(), matrix.rows());
  }

  /** The least relative error that any code of this rate has on Gaussian rows. */
  double bound() {
    return Bounds.oneSided(bitsPerWeight());
  }

  double snrDb() {
    return -10 * Math.log10(relativeError);
  }

  double gapDb() {
    return 10 * Math.log10(relativeError / bound());
  }

  /** The code in a few words, such as "e8 q=16, transposed". */
  String code() {
    MatrixLayout matrix = layout.matrix();
    if (matrix == null) {
      return "copied";
    }
    int kept = matrix.rowFormat().kept();
    return matrix.latticeName()
        + (" " + matrix.rowFormat().code().summary().entrySet().iterator().next())
        + (kept < matrix.columns() ? ", keeps " + kept + " of " + matrix.columns() : "")
        + (matrix.rowFormat().seed() != 0 ? ", seed " + matrix.rowFormat().seed() : "")
        + (matrix.columnScaleBytes() == 0 ? ", no column scales" : "")
        + (matrix.entropyCoded() ? ", entropy-coded" : "")
        + (matrix.transposed() ? ", transposed" : "");
  }
}
