package dev.latq.internal.batch;

import java.util.concurrent.CancellationException;

/** Counts the work of a job for a listener, and stops the job when the listener says so. */
public final class Progress {
  /** Is told of progress on the job's thread. */
  @FunctionalInterface
  public interface Listener {
    /** Returns whether to go on. The amounts are bytes of float data. */
    boolean update(String item, long done, long total);

    /** For one phase of a job, whatever its own unit: it runs from one amount to another. */
    default Listener between(long from, long to, long total) {
      return (item, done, all) ->
          update(item, done >= all ? to : from + (long) ((double) (to - from) * done / all), total);
    }
  }

  private final Listener listener;
  private final long total;
  private String item = "";
  private long itemStart;
  private long itemBytes;
  private long position;

  public Progress(Listener listener, long total) {
    this.listener = listener;
    this.total = total;
  }

  /** Counts the item before as done, and begins the next. */
  public void begin(String name, long bytes) {
    itemStart += itemBytes;
    item = name;
    itemBytes = bytes;
    reach(0, 1);
  }

  /** Says that {@code done} of the current item's {@code all} pieces are done. */
  public void reach(long done, long all) {
    position = itemStart + (done == all ? itemBytes : (long) ((double) itemBytes * done / all));
    stay();
  }

  /** Counts an item that an earlier run has done. */
  public void skip(long bytes) {
    itemStart += bytes;
  }

  /** Only asks whether to go on. */
  public void stay() {
    if (!listener.update(item, position, total) || Thread.currentThread().isInterrupted()) {
      throw cancelled();
    }
  }

  public static CancellationException cancelled() {
    return new CancellationException("the job was cancelled");
  }

  public void finish() {
    reach(1, 1);
  }
}
