package dev.latq.internal.server.http;

import org.jspecify.annotations.Nullable;

/** The end of a request with an error status. The message is for the client. */
public final class Refusal extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public final int status;

  /** A word by which programs tell this error from others. */
  public final String code;

  /** The field of the request that is at fault. */
  public final @Nullable String field;

  public Refusal(int status, String code, String message) {
    this(status, code, message, null);
  }

  public Refusal(int status, String code, String message, @Nullable String field) {
    super(message, null, false, false);
    this.status = status;
    this.code = code;
    this.field = field;
  }
}
