package dev.latq.internal.device;

/** Operations whose launches are bound, with scratch of their own. It belongs to one stream. */
public interface LaunchList extends AutoCloseable {
  /**
   * Queues them on that stream.
   *
   * @throws IllegalStateException if one of their tensors has been closed
   */
  void run();

  @Override
  void close();
}
