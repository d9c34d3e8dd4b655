package dev.latq.internal.model.copies;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.model.LanguageModel;
import dev.latq.model.ModelOptions;
import dev.latq.model.Sequence;
import dev.latq.testing.Devices;
import dev.latq.testing.Forked;
import dev.latq.testing.TinyModel;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Each start is a process of its own, with a cache folder of the test's. */
class LoadedCopyTest {
  @TempDir static Path caches;
  @TempDir Path folder;
  private Path model;
  private String expected;

  /** With it, glibc fills new and freed memory with another byte at each start. */
  private int starts;

  /** Prints the logits after three tokens. */
  static final class Start {
    public static void main(String[] arguments) {
      System.out.println(logits(Path.of(arguments[0]), "opencl"));
    }
  }

  private static String logits(Path model, String device) {
    ModelOptions options = ModelOptions.defaults().withDevice(device).withChunk(1);
    try (LanguageModel loaded = LanguageModel.load(model, options);
        Sequence sequence = loaded.newSequence()) {
      sequence.append(TinyModel.tokens(1, 3));
      return Arrays.toString(sequence.logits());
    }
  }

  private static Path copies() throws IOException {
    return Files.createDirectories(caches.resolve("latq").resolve("models"));
  }

  private static List<Path> kept() throws IOException {
    try (Stream<Path> files = Files.list(copies())) {
      return files.toList();
    }
  }

  @BeforeEach
  void writeModel() throws IOException {
    for (Path copy : kept()) {
      Files.delete(copy);
    }
    model =
        TinyModel.LLAMA.write(
            folder, job -> job.scheme(Scheme.bits(4).withLattice(Lattice.TRELLIS)));
    expected = logits(model, "cpu");
  }

  private Forked start(String count) throws Exception {
    Map<String, String> environment =
        Map.of(
            "XDG_CACHE_HOME",
            caches.toString(),
            "POCL_CACHE_DIR",
            Devices.poclCache().toString(),
            "MALLOC_PERTURB_",
            String.valueOf(++starts),
            "LATQ_KERNELS",
            "wide",
            "LATQ_MODEL_COPIES",
            count);
    return Forked.run(folder, environment, List.of(), Start.class.getName(), model.toString());
  }

  private void assertStarts(String count, boolean writes) throws Exception {
    Forked run = start(count);
    assertThat(run.out()).as(run.err()).contains(expected);
    assertThat((run.out() + run.err()).contains("for a quicker start")).isEqualTo(writes);
  }

  @Test
  void aLaterStartReadsNoCodesUnlessTheModelHasChanged() throws Exception {
    assertStarts("1", true);
    Path file = model.resolve("model.safetensors");
    ByteBuffer digits = ByteBuffer.allocate(32);
    try (TensorFile tensors = TensorFiles.open(file)) {
      tensors.find("model.layers.1.mlp.up_proj.weight:digits").orElseThrow().read(0, digits);
    }
    FileTime written = Files.getLastModifiedTime(file);
    byte[] bytes = Files.readAllBytes(file);
    bytes[asText(bytes).indexOf(asText(digits.array()))] ^= 1;
    Files.setLastModifiedTime(Files.write(file, bytes), written);
    assertStarts("1", false);

    Files.setLastModifiedTime(file, FileTime.fromMillis(written.toMillis() + 5000));
    assertThat(start("1").err()).contains(file.toString(), "does not match its CRC");
  }

  private static String asText(byte[] bytes) {
    return new String(bytes, StandardCharsets.ISO_8859_1);
  }

  @Test
  void aDamagedCopyIsWrittenAnew() throws Exception {
    assertStarts("1", true);
    Path copy = kept().get(0);
    byte[] sound = Files.readAllBytes(copy);
    for (int at : new int[] {100, sound.length - 20, sound.length - 5}) {
      byte[] damaged = sound.clone();
      damaged[at] ^= (byte) 0x80;
      Files.write(copy, damaged);
      assertStarts("1", true);
    }
    Files.write(copy, Arrays.copyOf(sound, 3));
    assertStarts("1", true);
    assertThat(kept()).containsExactly(copy);
    assertThat(copy).hasBinaryContent(sound);
  }

  @Test
  void theMatricesLieInTheOrderOfTheirNames() throws Exception {
    assertStarts("1", true);
    try (FileChannel file = FileChannel.open(kept().get(0))) {
      assertThat(new TreeMap<>(CopyIndex.read(file).matrices()).values().stream().toList())
          .hasSizeGreaterThan(1)
          .isSortedAccordingTo(Comparator.comparingLong(slabs -> slabs.get(0).offset()));
    }
  }

  @Test
  void onlyTheLatestCopiesStay() throws Exception {
    Path older = Files.createFile(copies().resolve("older"));
    Path newer = Files.createFile(copies().resolve("newer"));
    Files.setLastModifiedTime(older, FileTime.fromMillis(1000));
    assertStarts("2", true);
    assertThat(kept()).hasSize(2).contains(newer);
  }

  @Test
  void noneIsKeptOfASmallModelOrIfNoneIsWanted() throws Exception {
    assertStarts("", false);
    assertStarts("0", false);
    assertThat(kept()).isEmpty();
    assertThat(start("many").err()).contains("LATQ_MODEL_COPIES is", "whole number");
  }
}
