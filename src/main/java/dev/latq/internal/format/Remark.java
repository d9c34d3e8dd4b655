package dev.latq.internal.format;

/**
 * Something about a file that its user should hear.
 *
 * @param tensor the array that it is about
 * @param text what happened, or for an array that is left out, what it is
 */
public record Remark(Kind kind, String tensor, String text) {
  /** What it means for the output. */
  public enum Kind {
    /** The array may be part of the model, but cannot be read. */
    LOST,
    /** The array has no use in the output. */
    DROPPED,
    /** The tensor is read, or missed, on an assumption. */
    ASSUMED
  }
}
