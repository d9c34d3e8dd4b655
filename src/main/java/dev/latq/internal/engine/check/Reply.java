package dev.latq.internal.engine.check;

import org.jspecify.annotations.Nullable;

/** One line from a child JVM. Whatever else it prints is the driver's. */
record Reply(Kind kind, String text) {
  private static final String MARK = "latq-child:";

  enum Kind {
    /** It has the device, and has built nothing yet. */
    READY,
    /** A build or a first launch has ended. */
    PROGRESS,
    PASSED,
    FAILED,
    /** It says nothing about the driver: the work is for the parent to do. */
    UNABLE,
    /** The parent's own words for a child that died or hung. */
    CRASHED,
    /** And for one that was stopped from outside. */
    KILLED
  }

  /** It starts a line even after a driver's unfinished one. */
  String line() {
    return "\n" + MARK + kind + " " + text.replaceAll("\\R", " ") + "\n";
  }

  static @Nullable Reply parse(String line) {
    int space = line.indexOf(' ');
    return line.startsWith(MARK) && space > 0
        ? new Reply(Kind.valueOf(line.substring(MARK.length(), space)), line.substring(space + 1))
        : null;
  }
}
