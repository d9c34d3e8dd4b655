package dev.latq.cli.terminal;

import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Standard error, which log lines and a progress bar share. */
public final class Console {
  // A file's type in its mode, as in POSIX.
  private static final int TYPE_BITS = 0xf000;
  private static final int PIPE = 0x1000;
  private static final int SOCKET = 0xc000;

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

  /** A pipe fails only when its reader has had enough, as head does, and that is no error. */
  @SuppressWarnings("ReferenceEquality")
  public static boolean isPipe(PrintStream out) {
    try {
      int type = (int) Files.getAttribute(Path.of("/dev/stdout"), "unix:mode") & TYPE_BITS;
      return out == System.out && (type == PIPE || type == SOCKET);
    } catch (IOException | UnsupportedOperationException e) {
      return false;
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
