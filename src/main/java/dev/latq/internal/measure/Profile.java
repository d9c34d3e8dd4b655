package dev.latq.internal.measure;

import dev.latq.Engine;
import dev.latq.Scheme;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Meter;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.DeviceChoice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.check.Dialects;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Repeats a benchmark's calls on one device with profiling on, to {@link Split} their time. */
final class Profile implements AutoCloseable {
  private static final double SECONDS = 0.2;

  private final Meter meter = new Meter();
  private final MatrixEngine matrices;

  private Profile(DeviceInfo device) {
    matrices =
        MatrixEngine.bare(
            new OpenClDevice(device, Settings.of(Dialects.best(device)).withMeter(meter)));
  }

  /** For the first device that an engine names, or null if that is Java. */
  static @Nullable Profile of(Engine engine) {
    String name = engine.device().split(" ", -1)[0];
    return name.equals("cpu") ? null : new Profile(DeviceChoice.named(name).get(0));
  }

  Split encoding(RowSource weights, Scheme scheme) {
    return split(() -> matrices.encode(weights, scheme, null));
  }

  Split product(CodedMatrix matrix, Consumer<Resident> call) {
    try (Resident resident = matrices.load(matrix)) {
      return split(() -> call.accept(resident));
    }
  }

  private Split split(Runnable call) {
    call.run();
    meter.take();
    long start = System.nanoTime();
    int calls = 0;
    double seconds = 0;
    for (; seconds < SECONDS; seconds = (System.nanoTime() - start) * 1e-9) {
      call.run();
      calls++;
    }
    return Split.of(meter.take(), seconds, calls);
  }

  @Override
  public void close() {
    matrices.close();
  }
}
