package dev.latq.internal.text.template;

import dev.latq.LatqException;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.value.Globals;
import dev.latq.internal.text.value.TemplateException;
import dev.latq.internal.text.value.Values;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.util.Map;

/** A parsed template. It is immutable, and threads may share it. */
public final class Template {
  public static final int LONGEST = 1_000_000;

  private final Path file;
  private final Frame frame;
  private final Statement body;

  /** Parses a template. The file is the one that errors name. */
  public Template(Path file, String source) {
    this.file = file;
    Limits.check(file, "the length of its chat template", source.length(), LONGEST);
    Cursor cursor = null;
    try {
      cursor = new Cursor(Lexer.tokens(source));
      frame = cursor.frame;
      body = new StatementParser(cursor).body();
    } catch (TemplateException e) {
      throw failure(cursor == null ? e : e.at(cursor.peek().line()));
    }
  }

  /**
   * Renders the template.
   *
   * @param variables JSON values, whose strings count as a message's unless they are MarkedText
   * @param now the time that strftime_now gives
   */
  public MarkedText render(Map<String, ?> variables, LocalDateTime now) {
    Map<String, Object> given = Globals.at(now);
    try {
      variables.forEach((name, value) -> given.put(name, Values.of(value)));
      return StatementParser.capture(body, new Scope(given, frame));
    } catch (TemplateException e) {
      throw failure(e);
    }
  }

  private LatqException failure(TemplateException e) {
    String cause = String.valueOf(e.getMessage());
    if (e.raised) {
      return Problems.of(
          file,
          "the chat template refuses this conversation: " + Problems.quote(cause),
          "Change the messages to suit it.");
    }
    return Problems.of(
        file,
        "the chat template fails on its line " + e.line() + ": " + cause,
        "Check the messages, or put another template in the folder's chat_template.jinja.");
  }
}
