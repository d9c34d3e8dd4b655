package dev.latq.internal.batch.run;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.DType;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ResumeTest {
  private static final MatrixEngine MATRICES = MatrixEngine.open("cpu");
  private static final String FIRST_SHARD = "model-00001-of-00003.safetensors";
  private static final String STOP = "layers.2.down.weight";

  @TempDir Path folder;
  private Path input;
  private Path output;
  private Path work;
  private Map<String, String> expected;

  @BeforeEach
  void quantizeInOneGo() throws IOException {
    input = Weights.shardedModel(folder.resolve("in"));
    output = folder.resolve("out");
    work = output.resolve(".latq-partial");
    run(options(folder.resolve("expected")));
    expected = Weights.tree(folder.resolve("expected"));
  }

  @AfterAll
  static void closeEngine() {
    MATRICES.close();
  }

  private QuantizeOptions options(Path to) {
    QuantizeOptions options = new QuantizeOptions(input, to);
    options.scheme(Scheme.bits(4.125).withEntropyCoding(true));
    return options;
  }

  private QuantizeOptions part(Path to, int index, int count) {
    QuantizeOptions options = options(to);
    options.part(index, count);
    return options;
  }

  /** Runs a job, and returns the weights that were coded: those that saw progress within. */
  private static List<String> run(QuantizeOptions options) {
    Map<String, Integer> updates = new HashMap<>();
    Quantization.run(
        options, () -> MATRICES, (item, done, total) -> updates.merge(item, 1, Integer::sum) > 0);
    return updates.keySet().stream()
        .filter(name -> name.endsWith("weight") && updates.get(name) > 1)
        .toList();
  }

  private static void cancelAt(String tensor, QuantizeOptions options) {
    assertThatThrownBy(
            () ->
                Quantization.run(
                    options, () -> MATRICES, (item, done, total) -> !item.equals(tensor)))
        .isInstanceOf(CancellationException.class);
  }

  @Test
  void goesOnWithinAFileAndEndsWithTheSameBytes() throws IOException {
    cancelAt(STOP, options(output));
    assertThat(Weights.tree(output).keySet()).allMatch(name -> name.startsWith(".latq-partial"));
    assertThatThrownBy(() -> LatqModel.open(output)).hasMessageContaining("unfinished");

    assertThat(run(options(output)))
        .contains(STOP, "layers.3.up.weight")
        .doesNotContain("layers.1.up.weight", "layers.2.up.weight");
    assertThat(Weights.tree(output)).isEqualTo(expected);
    assertThat(work).doesNotExist();
  }

  @Test
  void redoesWhatAPowerCutHasTorn() throws IOException {
    cancelAt(STOP, options(output));
    try (RandomAccessFile file =
        new RandomAccessFile(work.resolve("0.unfinished").toFile(), "rw")) {
      file.seek(file.length() - 500);
      file.write(new byte[100]);
    }
    Files.write(work.resolve("1.unfinished"), new byte[10]);
    Files.writeString(work.resolve("journal"), "12\n\0\0 7", StandardOpenOption.APPEND);
    assertThat(run(options(output)))
        .contains("embed_tokens.weight", "layers.2.up.weight")
        .doesNotContain("layers.1.up.weight");
    assertThat(Weights.tree(output)).isEqualTo(expected);
  }

  @Test
  void finishesAnInterruptedCommit() throws IOException {
    cancelAt("head/dense.weight", options(output));
    Files.createFile(work.resolve("committing"));
    Files.move(work.resolve("0.unfinished"), output.resolve(FIRST_SHARD));
    assertThatThrownBy(() -> LatqModel.open(output)).hasMessageContaining("unfinished");
    assertThat(run(options(output))).containsExactly("head/dense.weight");
    assertThat(Weights.tree(output)).isEqualTo(expected);
  }

  /** What the work folder still holds, as it is cleared. */
  @ParameterizedTest
  @ValueSource(strings = {"committing lock", "lock", ""})
  void finishesARunThatWasStoppedAfterItsLastRename(String left) throws IOException {
    QuantizeOptions options = options(output);
    options.report(folder.resolve("report.json"));
    run(options);
    Files.createDirectory(work);
    for (String name : left.isEmpty() ? new String[0] : left.split(" ", -1)) {
      Files.createFile(work.resolve(name));
    }
    run(options);
    assertThat(Weights.tree(output)).isEqualTo(expected);
    assertThat(work).doesNotExist();
    assertThatThrownBy(() -> run(options)).hasMessageContaining("--force");
  }

  @Test
  void takesAnInterruptForACancellation() throws IOException {
    Progress.Listener interrupter =
        (item, done, total) -> {
          if (item.equals(STOP)) {
            Thread.currentThread().interrupt();
          }
          return true;
        };
    assertThatThrownBy(() -> Quantization.run(options(output), () -> MATRICES, interrupter))
        .isInstanceOf(CancellationException.class);
    assertThat(Thread.interrupted()).isTrue();
    assertThat(run(options(output))).doesNotContain("layers.1.up.weight");
    assertThat(Weights.tree(output)).isEqualTo(expected);
  }

  @Test
  void keepsWhatAChangedOptionDoesNotAffect() throws IOException {
    QuantizeOptions other = options(output);
    other.keep("layers.1.up.weight");
    other.bitsFor("layers.2.up.weight", 3);
    cancelAt(STOP, other);
    assertThat(run(options(output)))
        .contains("layers.1.up.weight", "layers.2.up.weight")
        .doesNotContain("layers.1.down.weight", "embed_tokens.weight");
    assertThat(Weights.tree(output)).isEqualTo(expected);
  }

  @Test
  void keepsTheWorkOfARunThatAWrongOneFollowed() throws IOException {
    cancelAt(STOP, options(output));
    QuantizeOptions wrong = options(output);
    wrong.scheme(Scheme.bits(4.125).withEntropyCoding(true).withSeed(5));
    cancelAt("head/dense.weight", wrong);
    assertThat(run(options(output))).contains(STOP).doesNotContain("layers.1.up.weight");
    assertThat(Weights.tree(output)).isEqualTo(expected);
  }

  @Test
  void codesAgainWhatAChangedCalibrationAffects() throws IOException {
    QuantizeOptions options = options(output);
    float[] squares = new float[128];
    Arrays.fill(squares, 1);
    Path file = folder.resolve("moments");
    options.calibration(
        new Weights().add("layers.1.up.weight", DType.F32, squares, 128).save(file));
    cancelAt(STOP, options);
    squares[3] = 50;
    new Weights().add("layers.1.up.weight", DType.F32, squares, 128).save(file);
    assertThat(run(options)).contains("layers.1.up.weight").doesNotContain("layers.2.up.weight");
  }

  private void changeAWeightButNotTheDate() throws IOException {
    Path shard = input.resolve(FIRST_SHARD);
    FileTime date = Files.getLastModifiedTime(shard);
    byte[] bytes = Files.readAllBytes(shard);
    bytes[bytes.length - 2] ^= 1;
    Files.setLastModifiedTime(Files.write(shard, bytes), date);
  }

  @Test
  void codesAgainOnlyTheTensorThatChanged() throws IOException {
    cancelAt(STOP, options(output));
    changeAWeightButNotTheDate();
    assertThat(run(options(output)))
        .contains("embed_tokens.weight")
        .doesNotContain("layers.1.up.weight", "layers.2.up.weight");
    run(options(folder.resolve("fresh")));
    assertThat(Weights.tree(output)).isEqualTo(Weights.tree(folder.resolve("fresh")));
  }

  @Test
  void noticesAnInputThatChangesDuringTheRun() {
    Progress.Listener toucher =
        (item, done, total) -> input.resolve(FIRST_SHARD).toFile().setLastModified(done);
    assertThatThrownBy(() -> Quantization.run(options(output), () -> MATRICES, toucher))
        .hasMessageContaining("changed while it was read");
    assertThat(output).doesNotExist();
  }

  @Test
  void turnsAwayASecondRunAndLetsTheFirstFinish() throws IOException {
    int[] refusals = new int[1];
    Quantization.run(
        options(output),
        () -> MATRICES,
        (item, done, total) -> {
          if (item.equals(STOP)) {
            for (QuantizeOptions rival : List.of(options(output), part(output, 2, 2))) {
              rival.force(true);
              assertThatThrownBy(() -> run(rival)).hasMessageContaining("another latq run");
              refusals[0]++;
            }
          }
          return true;
        });
    assertThat(refusals[0]).isPositive();
    assertThat(Weights.tree(output)).isEqualTo(expected);
  }

  @ParameterizedTest
  @ValueSource(ints = {2, 3, 6})
  void partsAddUpToTheWhole(int count) throws IOException {
    Map<String, String> union = new TreeMap<>();
    for (int index = count; index >= 1; index--) {
      run(part(output, index, count));
      Path own = Files.createDirectory(folder.resolve("part" + index));
      run(part(own, index, count));
      Weights.tree(own).forEach((name, digest) -> assertThat(union.put(name, digest)).isNull());
    }
    assertThat(Weights.tree(output)).isEqualTo(expected);
    assertThat(union).isEqualTo(expected);
  }

  private QuantizeOptions trellis(Path to, int index, int count) {
    QuantizeOptions options = part(to, index, count);
    options.scheme(Scheme.bits(2).withLattice(Lattice.TRELLIS));
    return options;
  }

  @Test
  void theTrellisResumesAndDividesToTheSameBytes() throws IOException {
    run(trellis(folder.resolve("whole"), 1, 1));
    cancelAt(STOP, trellis(output, 1, 1));
    QuantizeOptions moreStates = trellis(output, 1, 1);
    moreStates.scheme(Scheme.bits(2).withLattice(Lattice.TRELLIS).withStates(1024));
    cancelAt("layers.1.down.weight", moreStates);
    assertThat(run(trellis(output, 1, 1))).contains(STOP).doesNotContain("layers.1.up.weight");
    run(trellis(folder.resolve("parts"), 2, 2));
    run(trellis(folder.resolve("parts"), 1, 2));
    assertThat(Weights.tree(folder.resolve("whole")))
        .isEqualTo(Weights.tree(output))
        .isEqualTo(Weights.tree(folder.resolve("parts")));
  }

  @Test
  void partsWithOtherOptionsDoNotMix() {
    run(part(output, 1, 2));
    QuantizeOptions other = part(output, 2, 2);
    other.scheme(Scheme.bits(3.125));
    assertThatThrownBy(() -> run(other)).hasMessageContaining("other options");
  }

  @Test
  void aForcedRunKeepsTheOldModelUntilItIsDoneAndThenLeavesNoneOfIt() throws IOException {
    Path old = new Weights().add("w", 64, 64).save(folder.resolve("old/model.safetensors"));
    run(new QuantizeOptions(old.getParent(), output));
    Files.writeString(output.resolve("notes.txt"), "mine");
    Map<String, String> before = Weights.tree(output);
    QuantizeOptions options = options(output);
    assertThatThrownBy(() -> run(options)).hasMessageContaining("--force");
    options.force(true);
    cancelAt(STOP, options);
    assertThat(Weights.tree(output)).containsAllEntriesOf(before);
    run(options);
    expected.put("notes.txt", before.get("notes.txt"));
    assertThat(Weights.tree(output)).isEqualTo(expected);
  }
}
