package dev.latq.cli.terminal;

import dev.latq.internal.format.Problems;
import java.io.PrintWriter;

/** Shows a model's text as it comes, with all that could steer a terminal spelled out. */
public final class ModelOutput {
  private final PrintWriter out;
  private boolean inLine;

  public ModelOutput(PrintWriter out) {
    this.out = out;
  }

  /** False once the reader has left. */
  public boolean print(String text) {
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      out.print(steers(c) ? Problems.printable(String.valueOf(c)) : String.valueOf(c));
      inLine = c != '\n';
    }
    // This flushes too.
    return !out.checkError();
  }

  /** Joiners and marks stay, since emoji and several scripts need them. */
  private static boolean steers(char c) {
    boolean reorders = (c >= 0x202a && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
    return reorders || (Character.isISOControl(c) && c != '\n' && c != '\t');
  }

  public void endLine() {
    if (inLine) {
      out.println();
      inLine = false;
    }
    out.flush();
  }
}
