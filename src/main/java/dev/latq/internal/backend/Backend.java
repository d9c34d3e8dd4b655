package dev.latq.internal.backend;

/** A device. It is safe to share between threads; each thread opens its own stages. */
public interface Backend extends AutoCloseable {
  String name();

  /** The largest buffer that the device can allocate. */
  long maxBufferBytes();

  Stages open();

  /** Frees the device. Stages and panels must have been closed. */
  @Override
  void close();
}
