package dev.latq;

import org.jspecify.annotations.Nullable;

/** An expected failure. Its message is written for the user: what failed, why, and the cure. */
public class LatqException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Creates a failure with a message for the user. */
  public LatqException(String message) {
    super(message);
  }

  /** Creates a failure with a message for the user and the exception behind it. */
  public LatqException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
