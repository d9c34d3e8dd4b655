package dev.latq.internal.backend;

/** What a scratch buffer holds. Stages keep one buffer per role and reuse it. */
public enum Role {
  /** Input or output floats, row-major. */
  FLOATS,
  /** Per row, four ints: largest exponent field, mean in fixed point, scale code, nothing. */
  STATISTICS,
  /** Longs: a sum per column, or three per plane and strip. */
  SUMS,
  /** Ints: per column, a sum of bit lengths. */
  CHANGES,
  /** Rows of ints, {@link FloatRows#pitch} apart. */
  WORK,
  /** Planes of shorts: the encoder's input. */
  INPUT,
  /** Planes of bytes. */
  DIGITS,
  /** One plane of bytes. */
  INDICES,
  /** Planes of shorts: lattice points. */
  POINTS,
  /** Planes of shorts: decoded integers. */
  VALUES,
  PACKED_DIGITS,
  PACKED_INDICES,
  /** {@link Factors} of a matrix's rows. */
  FACTORS,
  /** Planes for the one group per row that error feedback codes at a time. */
  STEP_INPUT,
  STEP_DIGITS,
  STEP_INDICES,
  STEP_VALUES,
  /** Planes of pairs of shorts: the errors of the groups coded so far. */
  ERRORS,
  /** Pairs of shorts: what each of those errors adds to each coordinate of the next group. */
  FEEDBACK,
  /** The vectors of a product as integers, in an order that suits the panels. */
  OPERAND,
  /** {@link Factors} of those vectors. */
  OPERAND_FACTORS,
  /** Per block, its number in a lookup table and, in the high half, its multiplier. */
  ROW_NUMBERS,
  VECTOR_NUMBERS,
  /** Floats: per vector, its product with each row. */
  PRODUCTS
}
