package dev.latq.internal.device;

import java.util.Locale;

/** The forms that the kernels' one source is built in. All give the same bits. */
public enum KernelForm {
  /** OpenCL C 1.2, a word per work-item: for GPUs. */
  STANDARD(0),
  /** Wide vectors with no builtins: for any CPU. */
  PORTABLE(0),
  AVX2(256),
  /** AVX2 with VNNI and GFNI on its 256 bits, as on Intel's laptops and desktops. */
  GFNI256(256),
  AVX512(512),
  VNNI(512),
  /** Also VBMI and GFNI, which only the trellis uses. */
  GFNI(512);

  /** The width of the x86 vectors whose builtins it may use; 0 for none. */
  public final int vectorBits;

  KernelForm(int vectorBits) {
    this.vectorBits = vectorBits;
  }

  public boolean wide() {
    return this != STANDARD;
  }

  /** Whether bytes are multiplied only in pairs, with sums of 16 bits. */
  public boolean bytePairs() {
    return this == AVX2 || this == AVX512;
  }

  /** The words that a product takes at a time. All 16 in two registers each would spill. */
  public int span() {
    return !wide() ? 1 : bytePairs() || vectorBits == 256 ? 8 : 16;
  }

  /** How many work-items of a work-group span the rows of one panel. */
  public int crew(int workGroupSize) {
    return wide() ? 1 : Math.min(workGroupSize, 16);
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
