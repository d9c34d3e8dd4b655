package dev.latq.cli.terminal;

import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Standard error, which log lines and a progress bar share. */
public final class Console {
  private final PrintStream err;
  private int statusLength;

  public Console(PrintStream err) {
    this.err = err;
  }

  @SuppressWarnings({"ReferenceEquality", "SystemConsoleNull"})
  public boolean isTerminal() {
    if (err != System.err) {
      return false;
    }
    try {
      // Java's own test looks at standard input and output, which are often redirected.
      String device = Files.readSymbolicLink(Path.of("/proc/self/fd/2")).toString();
      return device.startsWith("/dev/pts/") || device.startsWith("/dev/tty");
    } catch (IOException e) {
      return System.console() != null;
    }
  }

  public synchronized void line(String text) {
    status("");
    err.println(text);
  }

  /** Shows a line that the next one overwrites. */
  public synchronized void status(String text) {
    if (statusLength > 0 || !text.isEmpty()) {
      err.print("\r" + text + " ".repeat(Math.max(0, statusLength - text.length())) + "\r");
      err.flush();
    }
    statusLength = text.length();
  }
}
