package dev.latq.model;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Meter;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.testing.Devices;
import dev.latq.testing.TinyModel;
import java.io.IOException;
import java.nio.IntBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Models on devices that are small, that fail, or that count what they are asked to do. */
class DevicesTest {
  private static final ModelOptions OPTIONS =
      ModelOptions.defaults().withChunk(32).withContextLength(100);
  private static final int[] TEXT = TinyModel.tokens(1, 100);

  @TempDir static Path folder;
  private static Path quantized;
  private static List<IntBuffer> expected;

  @BeforeAll
  static void runInJava() throws IOException {
    quantized = TinyModel.LLAMA.write(folder, job -> job);
    try (LanguageModel model = LanguageModel.load(quantized, OPTIONS.withDevice("cpu"))) {
      expected = Texts.allLogits(model, TEXT);
    }
  }

  private static Device device(String name, Settings settings) {
    return new OpenClDevice(DeviceInfo.all().get(0), settings, name);
  }

  private static Device small(String name, long bytes) {
    return device(name, Devices.usual().withMemory(bytes));
  }

  /** With no self-checks, which a device this small has no room for. */
  private static LanguageModel load(
      Path from, ModelOptions options, boolean fallBack, Device... devices) {
    return LanguageModel.load(
        from, options, () -> MatrixEngine.trusting(List.of(devices), fallBack));
  }

  @Test
  void theHostWaitsOnceForAToken() {
    Meter meter = new Meter();
    try (LanguageModel model =
            load(quantized, OPTIONS, false, device("counting", Devices.usual().withMeter(meter)));
        Sequence sequence = Texts.of(model, TEXT, 20)) {
      sequence.draw(Sampling.GREEDY);
      sequence.draw(Sampling.GREEDY);
      meter.take();
      for (int i = 0; i < 10; i++) {
        sequence.draw(Sampling.GREEDY);
      }
      Map<Meter.Kind, Long> counts =
          meter.take().stream()
              .collect(Collectors.groupingBy(Meter.Command::kind, Collectors.counting()));
      assertThat(counts).containsEntry(Meter.Kind.WAIT, 10L).doesNotContainKey(Meter.Kind.CONSTANT);
      KernelForm form = Devices.usual().form();
      int ofLayer = form.vectorBits > 0 ? 3 : form.wide() ? 10 : 13;
      assertThat(counts.get(Meter.Kind.LAUNCH)).isCloseTo(10L * 4 * ofLayer, within(60L));
    }
  }

  @Test
  void aChainEndsThoughNoWorkGroupWaits() {
    Settings impatient =
        Devices.usual().withEdit(source -> source.replace("MOST_SPINS 8192", "MOST_SPINS 1"));
    try (LanguageModel model =
        load(quantized, OPTIONS.withChunk(1), false, device("impatient", impatient))) {
      assertThat(Texts.allLogits(model, TEXT)).isEqualTo(expected);
    }
  }

  @Test
  void aModelIsSplitByLayersOverAsFewDevicesAsHoldIt() {
    Device unused = small("third", 1 << 30);
    try (LanguageModel model =
        load(
            quantized, OPTIONS, false, small("first", 800_000), small("second", 1 << 30), unused)) {
      assertThat(model.device()).matches("layers 0 to [012] on first; layers [123] to 3 on second");
      assertThat(Texts.allLogits(model, TEXT)).isEqualTo(expected);
      assertThat(unused.usedBytes()).isZero();
    }
  }

  @Test
  void whatFitsNoOpenClDeviceGoesOnInJava() {
    ModelOptions fourBits = OPTIONS.withCacheBits(4);
    String name = DeviceInfo.all().get(0).toString();
    try (LanguageModel whole = LanguageModel.load(quantized, fourBits.withDevice("cpu"));
        LanguageModel model = load(quantized, fourBits, true, small(name, 800_000))) {
      assertThat(model.device()).startsWith("layers 0 to").endsWith("to 3 on cpu (Java)");
      assertThat(Texts.allLogits(model, TEXT)).isEqualTo(Texts.allLogits(whole, TEXT));
    }
  }

  @Test
  void memoryIsCheckedBeforeAnythingIsLoaded() {
    Meter meter = new Meter();
    Device device = device("tight", Devices.usual().withMemory(600_000).withMeter(meter));
    assertThatThrownBy(() -> load(quantized, OPTIONS, false, device))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll(
            quantized.toString(), "it needs", "tight has 0.6 MB free", "fewer bits");
    assertThat(meter.take()).isEmpty();
  }

  @Test
  void aCacheThatCannotGrowLosesNothing() {
    Device device = small("tight", 1_500_000);
    try (LanguageModel model = load(quantized, OPTIONS, true, device)) {
      List<Sequence> open = new ArrayList<>();
      assertThatThrownBy(
              () -> {
                while (open.size() < 100) {
                  open.add(Texts.of(model, TEXT, 60));
                  open.get(open.size() - 1).logits();
                }
              })
          .isInstanceOf(LatqException.class)
          .hasMessageContainingAll("no room", "tight", "Close other sequences");
      assertThat(open).hasSizeGreaterThan(2);
      open.remove(1).close();
      open.remove(1).close();
      for (Sequence sequence : open) {
        sequence.append(TEXT[60]);
        assertThat(Texts.logits(sequence)).isEqualTo(expected.get(60));
      }
      assertThat(model.device()).isEqualTo("tight");
      long full = device.usedBytes();
      open.forEach(Sequence::close);
      assertThat(device.usedBytes()).isLessThanOrEqualTo(full - open.size() * model.cacheBytes(61));
    }
  }

  @Test
  void afterAFailureTheModelLoadsElsewhereAndReplaysItsTokens() {
    Breakable first = new Breakable("first");
    Breakable second = new Breakable("second");
    try (LanguageModel model = load(quantized, OPTIONS, true, first, second);
        Sequence idle = Texts.of(model, TEXT, 70);
        Sequence busy = model.newSequence()) {
      idle.logits();
      List<float[]> rows = new ArrayList<>();
      busy.append(
          TEXT,
          (position, logits) -> {
            rows.add(logits.clone());
            first.broken |= position == 10;
            second.broken |= position == 70;
          });
      assertThat(rows.stream().map(Texts::bits)).isEqualTo(expected);
      assertThat(model.device()).isEqualTo("cpu (Java)");
      assertThat(first.usedBytes() + second.usedBytes()).isZero();

      assertThat(idle.pending()).isZero();
      idle.append(TEXT[70]);
      assertThat(idle.pending()).isEqualTo(71);
      assertThat(Texts.logits(idle)).isEqualTo(expected.get(70));
    }
  }

  @Test
  void aDeviceThatWasNamedDoesNotFallBack() {
    Breakable device = new Breakable("named");
    try (LanguageModel model = load(quantized, OPTIONS, false, device);
        Sequence sequence = Texts.of(model, TEXT, 5)) {
      device.broken = true;
      assertThatThrownBy(sequence::logits)
          .isInstanceOf(LatqException.class)
          .hasMessageContainingAll("named failed", "auto");
      assertThat(sequence.length()).isEqualTo(5);
    }
  }

  @Test
  void aFolderThatHasChangedIsNotLoadedInPlaceOfTheModel(@TempDir Path own) throws IOException {
    Breakable device = new Breakable("first");
    try (LanguageModel model = load(TinyModel.LLAMA.write(own, job -> job), OPTIONS, true, device);
        Sequence sequence = Texts.of(model, TEXT, 5)) {
      TinyModel.LLAMA.write(own, job -> job.scheme(Scheme.bits(3)).force(true));
      device.broken = true;
      assertThatThrownBy(sequence::logits)
          .isInstanceOf(LatqException.class)
          .hasMessageContaining("has changed");
    }
  }

  @Test
  void aHeadThatWasStoredTwiceIsLoadedOnce(@TempDir Path own) throws IOException {
    try (LanguageModel once = LanguageModel.load(quantized, OPTIONS.withDevice("cpu"));
        LanguageModel twice =
            LanguageModel.load(
                TinyModel.LLAMA.write(own, true, job -> job), OPTIONS.withDevice("cpu"))) {
      assertThat(twice.weightBytes()).isEqualTo(once.weightBytes());
      assertThat(Texts.allLogits(twice, TEXT)).isEqualTo(expected);
    }
  }

  @Test
  void aKernelThatIsWrongNeverRunsTheModel() {
    Device wrong =
        device("wrong", Devices.usual().withEdit(source -> source.replace("x >> 7", "x >> 8")));
    try (LanguageModel model =
        LanguageModel.load(quantized, OPTIONS, () -> MatrixEngine.guarded(List.of(wrong), true))) {
      assertThat(model.device()).isEqualTo("cpu (Java)");
    }
  }
}
