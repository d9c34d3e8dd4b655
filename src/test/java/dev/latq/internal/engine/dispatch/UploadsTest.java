package dev.latq.internal.engine.dispatch;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.Run;
import dev.latq.testing.Devices;
import java.util.List;
import org.junit.jupiter.api.Test;

class UploadsTest {
  @Test
  void aGpuKeepsOnlyTheChunksThatTheLastPassTakesAlone() {
    Chunks chunks = new Chunks(24, 8);
    List<Run> tasks = List.of(new Run(0, 16), new Run(16, 8));
    try (OpenClDevice gpu = new OpenClDevice(Devices.first(), Settings.of(KernelForm.STANDARD));
        Stream stream = gpu.open();
        Uploads uploads = new Uploads(Samples.gaussian(24, 32, 1), chunks, tasks)) {
      for (int chunk = 0; chunk < chunks.count(); chunk++) {
        uploads.firstPass(stream, chunk, (scratch, floats) -> stream.read(floats.tensor()));
        assertThat(uploads.isOn(chunks.run(chunk), gpu)).isEqualTo(chunk == 2);
      }
    }
  }
}
