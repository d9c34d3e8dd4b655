package dev.latq.internal.generation;

import dev.latq.LatqException;
import dev.latq.model.LanguageModel;
import dev.latq.model.Sequence;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CancellationException;

/**
 * Draws many answers in shared passes, on a thread of its own. Tasks join and leave between passes.
 *
 * <p>When the caches outgrow their memory, those of past answers go first. Then the newest task
 * gives up its cache and waits, and later reads its tokens again. Logits do not depend on any of
 * this, and so neither does an answer.
 */
public final class Batch implements AutoCloseable {
  /**
   * What a batch may take.
   *
   * @param parallel the tasks in a pass
   * @param queue the tasks that may wait beyond those
   */
  public record Limits(int parallel, int queue, long cacheBytes) {}

  /** The tasks and the caches, as they were before the latest pass. */
  public record Load(int running, int waiting, long cacheBytes) {}

  private record Running(Ticket ticket, Sequence sequence) {}

  private final LanguageModel model;
  private final Limits limits;
  private final int context;
  private final Thread thread = new Thread(this::work, "latq-batch");

  // This object's lock guards these four. Only the batch's thread changes the running tasks.
  private final Deque<Ticket> waiting = new ArrayDeque<>();
  private final List<Running> running = new ArrayList<>();
  private long cacheBytes;
  private boolean closed;

  private final IdleSequences idle;

  public Batch(LanguageModel model, Limits limits) {
    this.model = model;
    this.limits = limits;
    context = longestText(model, limits.cacheBytes);
    idle = new IdleSequences(2 * limits.parallel);
    thread.start();
  }

  private static int longestText(LanguageModel model, long bytes) {
    int fits = 0;
    for (int step = Integer.highestOneBit(model.contextLength()); step > 0; step /= 2) {
      if (fits + step <= model.contextLength() && model.cacheBytes(fits + step) <= bytes) {
        fits += step;
      }
    }
    if (fits == 0) {
      throw new LatqException(
          "a cache of %s bytes holds no token of this model. Give it at least %s."
              .formatted(bytes, model.cacheBytes(1)));
    }
    return fits;
  }

  /** The most tokens of a prompt with its answer: the model's context, or what the cache holds. */
  public int context() {
    return context;
  }

  public synchronized Load load() {
    return new Load(running.size(), waiting.size(), cacheBytes);
  }

  public synchronized boolean isFull() {
    waiting.removeIf(Ticket::isClosed);
    return running.size() + waiting.size() >= limits.parallel + limits.queue;
  }

  /**
   * Queues a task whose prompt fits the {@link #context}; empty if the queue is full.
   *
   * @throws CancellationException once the batch is closed, as do the tickets that it still held
   */
  public synchronized Optional<Ticket> submit(Task task) {
    if (closed) {
      throw new CancellationException();
    } else if (isFull()) {
      return Optional.empty();
    }
    Ticket ticket = new Ticket(new Generation(task, context));
    waiting.add(ticket);
    notifyAll();
    return Optional.of(ticket);
  }

  private void work() {
    try {
      while (arrange()) {
        try {
          model.step(running.stream().map(Running::sequence).toList());
        } catch (RuntimeException | OutOfMemoryError e) {
          shed(e);
        }
        List.copyOf(running).forEach(this::advance);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      cancelAll();
    }
  }

  /** Waits for tasks, and decides which take part in the next pass. False once it is closed. */
  private synchronized boolean arrange() throws InterruptedException {
    while (!closed) {
      waiting.removeIf(Ticket::isClosed);
      List.copyOf(running).stream().filter(task -> task.ticket.isClosed()).forEach(this::leave);
      while (runningBytes() > limits.cacheBytes) {
        Running newest = running.remove(running.size() - 1);
        newest.sequence.close();
        waiting.addFirst(newest.ticket);
      }
      while (!waiting.isEmpty() && running.size() < limits.parallel && fits(waiting.element())) {
        admit(waiting.remove());
      }
      do {
        cacheBytes = runningBytes() + idle.cacheBytes();
      } while (cacheBytes > limits.cacheBytes && idle.dropOldest());
      if (!running.isEmpty()) {
        return true;
      }
      wait();
    }
    return false;
  }

  /** What the running tasks will hold after the next pass. */
  private long runningBytes() {
    return running.stream()
        .map(Running::sequence)
        .mapToLong(text -> Math.max(text.cacheBytes(), model.cacheBytes(text.length())))
        .sum();
  }

  private boolean fits(Ticket ticket) {
    return runningBytes() + model.cacheBytes(ticket.generation.length()) <= limits.cacheBytes;
  }

  private void admit(Ticket ticket) {
    Sequence sequence = idle.take(ticket.generation.tokens()).orElseGet(model::newSequence);
    // A sequence that is cut back keeps all of its memory.
    if (runningBytes() + sequence.cacheBytes() > limits.cacheBytes) {
      sequence.close();
      sequence = model.newSequence();
    }
    ticket.generation.enter(sequence);
    running.add(new Running(ticket, sequence));
  }

  private void advance(Running task) {
    if (task.sequence.pending() > 0) {
      return;
    }
    try {
      Step step = task.ticket.generation.next(task.sequence);
      if (step.end() != null) {
        // First, so that a client that asks again at once finds its place and its cache.
        leave(task);
      }
      task.ticket.give(step);
    } catch (RuntimeException | OutOfMemoryError e) {
      fail(task, e);
    }
  }

  private synchronized void leave(Running task) {
    running.remove(task);
    idle.keep(task.sequence, task.ticket.generation.promptLength());
  }

  /** A pass fails mostly for lack of memory, so the others may go on with one sequence fewer. */
  private void shed(Throwable failure) {
    if (!idle.dropOldest()) {
      fail(running.get(running.size() - 1), failure);
    }
  }

  private synchronized void fail(Running task, Throwable failure) {
    running.remove(task);
    task.sequence.close();
    task.ticket.fail(
        failure instanceof RuntimeException e
            ? e
            : new LatqException(
                "Java ran out of memory; give it more with LATQ_JAVA_OPTS=-Xmx8g or so", failure));
  }

  private synchronized void cancelAll() {
    closed = true;
    List.copyOf(running).forEach(task -> fail(task, new CancellationException()));
    waiting.forEach(ticket -> ticket.fail(new CancellationException()));
    waiting.clear();
    idle.clear();
  }

  /** Waits for a pass in progress, and cancels all tasks. The model stays open. */
  @Override
  public void close() {
    synchronized (this) {
      closed = true;
      notifyAll();
    }
    try {
      thread.join();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
