package dev.latq.internal.batch.calibrate;

import dev.latq.internal.dense.Combine;
import dev.latq.internal.dense.Lines;
import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.weights.Linear;
import dev.latq.internal.model.weights.WeightSource;
import java.util.Map;

/** Weights whose products gain the noise that a map holds for them at the time. */
record NoisySource(WeightSource source, Map<Projection, DeviceTensor> noise)
    implements WeightSource {
  @Override
  public float[] vector(String name) {
    return source.vector(name);
  }

  @Override
  public long bytes(Projection projection, Device device) {
    return source.bytes(projection, device);
  }

  @Override
  public Linear load(Projection projection, Device device) {
    Linear matrix = source.load(projection, device);
    return new Linear() {
      @Override
      public void multiply(Commands commands, DeviceTensor input, DeviceTensor output) {
        matrix.multiply(commands, input, output);
        DeviceTensor added = noise.get(projection);
        if (added != null) {
          commands.add(new Combine(1, Lines.rowsOf(added), 1, output, output));
        }
      }

      @Override
      public void readRows(Commands commands, DeviceTensor numbers, DeviceTensor output) {
        matrix.readRows(commands, numbers, output);
      }

      @Override
      public void close() {
        matrix.close();
      }
    };
  }

  @Override
  public void close() {
    source.close();
  }
}
