package dev.latq.internal.server;

import dev.latq.internal.generation.Step;
import dev.latq.internal.generation.Ticket;
import dev.latq.internal.server.http.Exchange;
import dev.latq.internal.server.openai.Completion;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;

/**
 * Carries an answer to its client. Only a write shows that a client has left, so while there is
 * nothing to send it sends blank lines, which JSON and event streams both allow.
 */
final class Delivery {
  private static final long SILENCE_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final Exchange exchange;
  private final Completion completion;
  private long lastWrite = System.nanoTime();

  Delivery(Exchange exchange, Completion completion) {
    this.exchange = exchange;
    this.completion = completion;
  }

  /** Sends the whole response. */
  Step.End run(Ticket ticket) throws IOException {
    if (completion.streams()) {
      sendEvents(List.of(completion.opening()));
    }
    List<Step> steps = new ArrayList<>();
    Step.End end = null;
    while (end == null) {
      Step step = next(ticket);
      end = step.end();
      if (completion.streams()) {
        sendEvents(completion.chunks(step));
      } else {
        steps.add(step);
      }
    }
    if (!exchange.hasBegun()) {
      exchange.send(200, completion.whole(steps, end));
      return end;
    } else if (!completion.streams()) {
      write(completion.whole(steps, end));
    }
    exchange.end();
    return end;
  }

  /** Ends a response that has begun, and whose status therefore stays 200. */
  void fail(String error) throws IOException {
    if (completion.streams()) {
      sendEvents(List.of(error));
      exchange.end();
      return;
    }
    write(error);
    // If the response ended in good order, a client would take the error for a completion.
    throw new IOException("the response is broken off");
  }

  private Step next(Ticket ticket) throws IOException {
    try {
      while (true) {
        if (System.nanoTime() - lastWrite >= SILENCE_NANOS) {
          write("\n\n");
        }
        Optional<Step> step = ticket.poll(lastWrite + SILENCE_NANOS - System.nanoTime());
        if (step.isPresent()) {
          return step.get();
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    }
  }

  private void sendEvents(List<String> chunks) throws IOException {
    for (String chunk : chunks) {
      write("data: " + chunk + "\n\n");
    }
  }

  private void write(String text) throws IOException {
    if (!exchange.hasBegun()) {
      exchange.begin(completion.streams() ? "text/event-stream; charset=utf-8" : Exchange.JSON);
    }
    exchange.write(text);
    lastWrite = System.nanoTime();
  }
}
