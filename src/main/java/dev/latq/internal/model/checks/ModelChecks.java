package dev.latq.internal.model.checks;

import dev.latq.internal.Families;
import dev.latq.internal.code.Code;
import dev.latq.internal.device.Device;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.engine.SelfChecks;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.product.DeviceMatrix;
import java.io.Serializable;
import java.util.List;

/**
 * What a device must do exactly as Java does before it runs a model, and in {@code latq verify}.
 */
public final class ModelChecks {
  private static final String ROWS = "a model's norms and gates";

  private interface Work extends Serializable {
    void run(OperationSamples samples);
  }

  private record Job(String key, String description, Work work) implements Check {
    @Override
    public void run(Device twin) {
      try (OperationSamples samples = new OperationSamples(twin)) {
        work.run(samples);
      }
    }
  }

  private ModelChecks() {}

  /** All of a decoder but its matrices. */
  public static List<Check> decoder(PageLayout layout) {
    return List.of(rows(1100), attention(layout.width(), layout.bits(), 530));
  }

  public static Check rows(int width) {
    return new Job("norms and gates of " + width, ROWS, samples -> samples.rows(width));
  }

  /** With and without norms, a cap and a window. From 514 tokens on, attention takes two rounds. */
  public static Check attention(int width, int bits, int tokens) {
    String description = "attention on heads of %s at %s bits".formatted(width, bits);
    return new Job(
        description + " over " + tokens + " tokens",
        description,
        samples -> {
          samples.attention(new PageLayout(1, width, bits), 1, width / 2, false, tokens);
          samples.attention(new PageLayout(2, width, bits), 2, width / 5, true, tokens / 8 + 2);
        });
  }

  /**
   * It takes the kernels that so many tokens take, and so adds no build. One token's are a chain,
   * which has a program for each layout.
   */
  public static Check feeding(RowFormat format, int tokens) {
    int kind = SelfChecks.kind(tokens);
    Code code = format.code();
    String key = "feeding %s to %s of %s".formatted(kind, SelfChecks.name(code), format.columns());
    return new Feeding(
        kind == 1 ? key + ", " + Families.operations(code).kernels() : key, format, kind);
  }

  private record Feeding(String key, RowFormat format, int tokens) implements Check {
    @Override
    public String description() {
      return ROWS;
    }

    @Override
    public void run(Device twin) {
      ManagedDevice device = new ManagedDevice(twin, null);
      // A chain shares out its panels.
      int rows = tokens == 1 ? Math.max(2, Math.min(70, (1 << 17) / format.columns())) : 2;
      try (DeviceMatrix matrix =
              MatrixEngine.load(device, Samples.coded(format, rows, 4), 0, rows);
          OperationSamples samples = new OperationSamples(twin)) {
        samples.feeding(matrix, tokens);
      } finally {
        device.freeIdle();
      }
    }
  }

  public static Check floatMatrix(FloatType type) {
    String description = "products of " + type + " matrices";
    return new Job(description, description, samples -> samples.floatMatrix(type, 70, 19));
  }
}
