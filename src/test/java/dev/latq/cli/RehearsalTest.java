package dev.latq.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.testing.Forked;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The launcher says nothing if the rehearsal fails: every start is just slower. */
class RehearsalTest {
  @TempDir Path folder;

  @Test
  void itLoadsTheClassesOfQuantizingAndOfGenerating() throws Exception {
    Path loaded = folder.resolve("classes.txt");
    Forked run =
        Forked.run(
            folder,
            Map.of(),
            List.of("-Xlog:class+load:file=" + loaded.getFileName()),
            Rehearsal.class.getName(),
            Path.of("test-data").toAbsolutePath().toString(),
            folder.resolve("sample.latq").toString());
    assertThat(run.status()).as(run.err()).isZero();
    assertThat(loaded).content().contains("engine.Encoder ", "model.SequenceState ");
  }
}
