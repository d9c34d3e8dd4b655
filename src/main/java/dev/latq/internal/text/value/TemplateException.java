package dev.latq.internal.text.value;

/** A template's failure. The template that catches it adds its file and line. */
public final class TemplateException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Whether the template turned the conversation down itself, with raise_exception. */
  public final boolean raised;

  private int line;

  public TemplateException(String cause) {
    this(cause, false);
  }

  TemplateException(String cause, boolean raised) {
    super(cause, null, false, false);
    this.raised = raised;
  }

  public static TemplateException lacking(String what) {
    return new TemplateException("latq's templates do not support " + what);
  }

  /** Notes the line, unless an inner part of the template has done so. */
  public TemplateException at(int line) {
    this.line = this.line == 0 ? line : this.line;
    return this;
  }

  public int line() {
    return line;
  }
}
