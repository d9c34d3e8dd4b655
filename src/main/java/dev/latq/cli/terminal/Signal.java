package dev.latq.cli.terminal;

import org.jline.utils.Signals;

/** While it is open, a signal runs an action, and does not end the process. */
public final class Signal implements AutoCloseable {
  private final String name;
  private final Object previous;

  /** The name is INT for Ctrl-C, or TERM. */
  public Signal(String name, Runnable action) {
    this.name = name;
    previous = Signals.register(name, action);
  }

  @Override
  public void close() {
    Signals.unregister(name, previous);
  }
}
