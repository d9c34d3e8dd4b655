package dev.latq.cli.terminal;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.AppenderBase;
import dev.latq.internal.format.Problems;
import org.slf4j.LoggerFactory;

/**
 * Sends the log to the console. It is set up in code: a logback.xml is slow to parse, and would
 * reach the library's users through the jar.
 */
public final class Logging {
  private Logging() {}

  public static void configure(Console console, boolean verbose, boolean quiet) {
    if (!(LoggerFactory.getILoggerFactory() instanceof LoggerContext context)) {
      return;
    }
    AppenderBase<ILoggingEvent> appender =
        new AppenderBase<>() {
          @Override
          protected void append(ILoggingEvent event) {
            String kind = event.getLevel().isGreaterOrEqual(Level.WARN) ? "warning: " : "";
            console.line("latq: " + kind + Problems.printable(event.getFormattedMessage()));
            if (verbose && event.getThrowableProxy() != null) {
              console.line(ThrowableProxyUtil.asString(event.getThrowableProxy()));
            }
          }
        };
    appender.setContext(context);
    appender.start();
    Logger root = context.getLogger(Logger.ROOT_LOGGER_NAME);
    root.detachAndStopAllAppenders();
    root.addAppender(appender);
    root.setLevel(quiet ? Level.WARN : verbose ? Level.DEBUG : Level.INFO);
  }
}
