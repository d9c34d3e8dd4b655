package dev.latq;

/** The lattice whose points a block of weights is rounded to. */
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
  /** The Leech lattice, in 24 dimensions: the least error. */
  LEECH
}
