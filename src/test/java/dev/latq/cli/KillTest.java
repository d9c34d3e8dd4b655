package dev.latq.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.batch.Weights;
import dev.latq.internal.format.DType;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Ends a real process in mid-run. */
class KillTest {
  /** The journal's line for a tensor is longer than this, and the one that opens it shorter. */
  private static final int TENSOR_LINE = 50;

  @TempDir Path folder;

  private Process start(String output) throws IOException {
    return new ProcessBuilder(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "-cp",
            System.getProperty("java.class.path"),
            Main.class.getName(),
            "quantize",
            "--device=cpu",
            "in",
            output)
        .directory(folder.toFile())
        .redirectErrorStream(true)
        .redirectOutput(folder.resolve("log").toFile())
        .start();
  }

  /** Starts a run, and returns once it has finished another tensor. */
  private Process startAndAwaitProgress() throws IOException, InterruptedException {
    Path journal = folder.resolve("out.latq-partial/journal");
    long before = journal.toFile().length();
    Process process = start("out");
    while (process.isAlive() && journal.toFile().length() < before + TENSOR_LINE) {
      Thread.sleep(1);
    }
    return process;
  }

  @Test
  void resumesAfterSigkillAndAfterSigterm() throws IOException, InterruptedException {
    Weights weights = new Weights();
    for (int i = 0; i < 100; i++) {
      weights.add("w" + i, DType.BF16, 48, 512);
    }
    weights.save(folder.resolve("in"));

    assertThat(startAndAwaitProgress().destroyForcibly().waitFor()).isEqualTo(128 + 9);
    Process terminated = startAndAwaitProgress();
    terminated.destroy();
    assertThat(terminated.waitFor()).isEqualTo(128 + 15);
    assertThat(folder.resolve("log")).content().contains("resuming", "interrupted");
    assertThat(folder.resolve("out")).doesNotExist();

    assertThat(start("out").waitFor()).isZero();
    assertThat(start("expected").waitFor()).isZero();
    assertThat(Files.mismatch(folder.resolve("out"), folder.resolve("expected"))).isEqualTo(-1);
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder("in", "out", "expected", "log");
  }
}
