package dev.latq.internal.model.checks;

import dev.latq.internal.device.Device;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.model.operations.PageLayout;
import java.io.Serializable;
import java.util.List;

/**
 * What a device must do exactly as Java does before it runs a model, and in {@code latq verify}.
 */
public final class ModelChecks {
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
    return new Job(
        "norms and gates of " + width, "a model's norms and gates", samples -> samples.rows(width));
  }

  /** With and without norms, a cap and a window. From 498 tokens on, attention takes two rounds. */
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

  public static Check floatMatrix(FloatType type) {
    String description = "products of " + type + " matrices";
    return new Job(description, description, samples -> samples.floatMatrix(type, 70, 19));
  }
}
