package dev.latq.internal.format.container;

import dev.latq.internal.format.DType;
import java.util.Locale;

/**
 * The stored tensors that make up a coded one, in the order of the file. The indices come last
 * because entropy coding makes theirs the one size that is not known beforehand.
 */
public enum Section {
  COLUMNS(DType.U8),
  MEANS(DType.F32),
  SCALES(DType.U16),
  DIGITS(DType.U8),
  INDICES(DType.U8);

  final DType dtype;

  Section(DType dtype) {
    this.dtype = dtype;
  }

  String storedName(String tensor) {
    return tensor + ":" + name().toLowerCase(Locale.ROOT);
  }
}
