package dev.latq.internal.backend;

import dev.latq.internal.matrix.Rotation;

/** The stages between floats and rotated integers. */
public interface RowStages {
  /**
   * Centres the rows, multiplies them by the gains, scales them to the rotation's unit, rotates
   * them, cuts them to {@code kept} and multiplies by gain / 2^24. One stage, so that a row never
   * leaves the cache.
   *
   * @param statistics per row, four ints: largest exponent field, mean in fixed point, scale code,
   *     nothing
   * @param rotated planes of shorts
   */
  void normaliseAndRotate(
      FloatRows shape,
      In floats,
      int[] gains,
      Rotation rotation,
      Planes planes,
      int kept,
      int gain,
      Out statistics,
      Out rotated);

  /**
   * Takes planes of shorts, cut to {@code kept} and shifted up, to rows of ints {@link
   * FloatRows#pitch} apart.
   */
  void unrotate(Planes planes, In values, Rotation rotation, int kept, int shift, Out unrotated);

  /**
   * Takes those to float32: times the gains, centred again and scaled by the {@link Factors}. It
   * spoils them.
   */
  void restore(int rows, int columns, Buffer unrotated, int[] gains, In factors, Out floats);
}
