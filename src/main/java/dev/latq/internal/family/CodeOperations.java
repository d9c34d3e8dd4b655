package dev.latq.internal.family;

import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.PanelLayout;
import dev.latq.internal.rows.FeedbackWeights;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The work that differs from code to code. What it gives lies in the caller's scratch. */
public interface CodeOperations {
  /**
   * Rows as a file has them.
   *
   * @param sums what {@link Correlate} finds between the input and its code
   */
  record Packed(DeviceTensor digits, DeviceTensor indices, DeviceTensor sums) {}

  /** Codes whole bands of rotated rows, which lie in {@link Planes#of} them. */
  Packed encode(
      Commands commands,
      Scratch scratch,
      RowFormat format,
      Tuning tuning,
      int rows,
      @Nullable FeedbackWeights feedback,
      DeviceTensor rotated);

  /** Decodes {@code count} of these rows, which are whole bands, into {@link Planes#of} them. */
  DeviceTensor decode(
      Stream stream, Scratch scratch, RowFormat format, CodedRows rows, int first, int count);

  PanelLayout layout(RowFormat format);

  /** Whether it can be either side of a product of two coded matrices. */
  boolean multipliesCodeByCode();

  /** Its blocks, if a table can hold their products. */
  Optional<Blocks> blocks(RowFormat format);

  /** Equal for codes that run the same kernels. */
  String kernels();

  /** Settings good enough to code samples with, for a code that came from a file. */
  Tuning guessTuning();

  /**
   * Runs the search on what no rotation would give it: exact ties, and the ends of 16 bits.
   *
   * @param decoding whether the decoder gets its own worst cases too
   */
  void searchTies(Stream stream, Tuning tuning, int count, boolean decoding);
}
