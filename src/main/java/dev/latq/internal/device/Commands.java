package dev.latq.internal.device;

/** Takes operations, which run in order: a {@link Stream}, or a {@link LaunchList} being bound. */
public interface Commands {
  Device device();

  /** Opens a scope for tensors that only carry results from one operation to the next. */
  Scratch scratch();

  void add(Operation operation);
}
