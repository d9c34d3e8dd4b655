package dev.latq.internal.device;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** The list of a stream that has nothing to bind: it adds the same operations again. */
public final class ReplayedList implements LaunchList, Commands {
  private final Stream stream;
  private final ScratchPool pool;
  private final List<Operation> operations = new ArrayList<>();
  private boolean closed;

  private ReplayedList(Stream stream) {
    this.stream = stream;
    pool = new ScratchPool(stream.device());
  }

  public static LaunchList of(Stream stream, Consumer<Commands> recorder) {
    ReplayedList list = new ReplayedList(stream);
    recorder.accept(list);
    return list;
  }

  @Override
  public Device device() {
    return stream.device();
  }

  @Override
  public Scratch scratch() {
    return new Scratch(pool);
  }

  @Override
  public void add(Operation operation) {
    operations.add(operation);
  }

  @Override
  public void run() {
    if (closed) {
      throw new IllegalStateException("the list is closed");
    }
    operations.forEach(stream::add);
  }

  @Override
  public void close() {
    closed = true;
    pool.close();
  }
}
