package dev.latq.internal.backend;

/** A device. It is safe to share between threads; each thread opens its own session. */
public interface Backend extends AutoCloseable {
  String name();

  /** The largest buffer that the device can allocate. */
  long maxBufferBytes();

  Session open();

  /** Frees the device. Sessions and panels must have been closed. */
  @Override
  void close();
}
