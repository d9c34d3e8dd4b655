package dev.latq.internal.device;

/** Java's own way to hold a tensor. It is closed with the tensor. */
public interface HeapLayout {
  long bytes();

  default void close() {}
}
