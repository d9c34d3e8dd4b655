package dev.latq.internal.format.pytorch;

/** A pickle breaks the format's rules, or lacks the structure that its reader expects. */
final class PickleException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  PickleException(String message) {
    super(message);
  }
}
