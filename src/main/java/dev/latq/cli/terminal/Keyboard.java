package dev.latq.cli.terminal;

import dev.latq.LatqException;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.Optional;
import org.jline.reader.EndOfFileException;
import org.jline.reader.LineReader;
import org.jline.reader.LineReaderBuilder;
import org.jline.reader.UserInterruptException;
import org.jline.terminal.Terminal;
import org.jline.terminal.TerminalBuilder;
import org.jspecify.annotations.Nullable;

/** Standard input by lines: with editing and history on a terminal, and plain from a pipe. */
public final class Keyboard implements AutoCloseable {
  private final Terminal terminal;
  private final @Nullable LineReader editor;
  private final BufferedReader pipe =
      new BufferedReader(new InputStreamReader(System.in, Charset.defaultCharset()));

  /** Without a file for the history, it lasts for this run. */
  public Keyboard(@Nullable Path history) {
    try {
      terminal = TerminalBuilder.builder().system(true).dumb(true).nativeSignals(false).build();
    } catch (IOException e) {
      throw unreadable(e);
    }
    editor =
        terminal.getType().startsWith(Terminal.TYPE_DUMB)
            ? null
            : LineReaderBuilder.builder()
                .terminal(terminal)
                .appName("latq")
                .variable(LineReader.HISTORY_FILE, history)
                // Else it would take ! and \ as a shell does.
                .option(LineReader.Option.DISABLE_EVENT_EXPANSION, true)
                .build();
  }

  public boolean isTerminal() {
    return editor != null;
  }

  /** Empty at the end of the input. Ctrl-C gives an empty line. */
  public Optional<String> readLine() {
    try {
      return Optional.ofNullable(editor == null ? pipe.readLine() : editor.readLine("> "));
    } catch (UserInterruptException e) {
      return Optional.of("");
    } catch (EndOfFileException e) {
      return Optional.empty();
    } catch (IOException e) {
      throw unreadable(e);
    }
  }

  private static LatqException unreadable(IOException cause) {
    return new LatqException("standard input cannot be read: " + cause.getMessage(), cause);
  }

  @Override
  public void close() {
    try {
      terminal.close();
    } catch (IOException e) {
      throw unreadable(e);
    }
  }
}
