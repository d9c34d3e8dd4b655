package dev.latq;

/** How a product is scaled to allow for quantization noise. */
public enum Estimator {
  /** The product of the decoded rows. */
  PLAIN,
  /** Undoes the shrinkage of coding and sketching: best for strongly correlated rows. */
  UNBIASED,
  /** The least mean squared error for nearly orthogonal rows. */
  MMSE
}
