package dev.latq.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.stream.Stream;

/** A command that has run in this JVM. */
record Ended(int status, String out, String err) {
  /** A word that starts with % is a file in the folder. */
  static Ended run(Path folder, String line) {
    String[] words =
        Stream.of(line.split(" ", -1))
            .map(word -> word.startsWith("%") ? folder.resolve(word.substring(1)).toString() : word)
            .toArray(String[]::new);
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    int status =
        Main.run(words, new PrintStream(out, true, UTF_8), new PrintStream(err, true, UTF_8));
    return new Ended(status, out.toString(UTF_8).strip(), err.toString(UTF_8));
  }
}
