package dev.latq;

/** The lattice, or the trellis, whose points the weights are rounded to. */
public enum Lattice {
  /** The integers: scalar quantization. */
  Z,
  /** The face-centred cubic lattice, in 3 dimensions. */
  D3,
  /** The body-centred cubic lattice, in 3 dimensions. */
  A3STAR,
  /** The checkerboard lattice, in 4 dimensions. */
  D4,
  /** The Gosset lattice, in 8 dimensions: the default, and the fastest. */
  E8,
  /** The Leech lattice, in 24 dimensions: the least error of the lattices. */
  LEECH,
  /**
   * A convolutional code, which has hundreds of dimensions: the least error, and as small in memory
   * as on disk. It takes 1 to 6 bits, in quarters.
   */
  TRELLIS
}
