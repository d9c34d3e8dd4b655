package dev.latq.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.calibration.DenseCheck;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.check.Checker;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.model.checks.ModelChecks;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.testing.Devices;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Whichever kernel is broken, the check before a real job must notice, on the path that job takes.
 */
class SelfCheckTest {
  private static final Scheme E8 = Scheme.bits(Scheme.DEFAULT_BITS);
  private static final Scheme TRELLIS = Scheme.bits(4).withLattice(Lattice.TRELLIS);

  private static final int ROWS = 4096;

  enum Work {
    ENCODE,
    FEEDBACK,
    DECODE,
    MULTIPLY,
    BY_CODES,
    PICK,
    LOOKUP,
    DECODER,
    FEED,
    CHAIN,
    FLOATS,
    DENSE
  }

  private static List<Check> check(Work work, Scheme scheme, int columns) {
    RowFormat rowFormat = MatrixEngine.rowFormat(scheme, columns);
    return switch (work) {
      case ENCODE, FEEDBACK ->
          SelfChecks.encoding(
              rowFormat,
              ROWS,
              Families.choose(scheme).tuning(),
              FloatType.BF16,
              work == Work.FEEDBACK);
      case DECODE -> SelfChecks.decoding(rowFormat, ROWS);
      case MULTIPLY ->
          IntStream.of(1, 2, 9)
              .boxed()
              .flatMap(vectors -> SelfChecks.product(rowFormat, ROWS, vectors).stream())
              .toList();
      case BY_CODES -> SelfChecks.product(rowFormat, ROWS, 1, rowFormat.code());
      case PICK -> SelfChecks.picking(rowFormat, ROWS);
      case LOOKUP ->
          SelfChecks.lookup(
              MatrixEngine.rowFormat(Scheme.bits(2).withLattice(Lattice.D3).withQ(3), columns)
                  .code());
      case DECODER -> ModelChecks.decoder(new PageLayout(1, 64, 8));
      case FEED -> List.of(ModelChecks.feeding(rowFormat, 9));
      case CHAIN -> List.of(ModelChecks.feeding(rowFormat, 1));
      case FLOATS -> List.of(ModelChecks.floatMatrix(FloatType.BF16));
      case DENSE -> List.of(new DenseCheck());
    };
  }

  private static void assertNoticed(Settings settings, List<Check> checks) {
    try (Device opened = new OpenClDevice(Devices.first(), settings)) {
      assertThatThrownBy(() -> new Checker(opened, null).require(checks))
          .isInstanceOf(DeviceException.class)
          .hasMessageContaining("differs from Java");
    }
  }

  /** Each line: the code, the work, and the kernels that it is there to check. */
  private static final List<String> KERNELS =
      List.of(
          "e8 ENCODE centre sumColumns normaliseAndRotate quantize correlate packBits",
          "q11 ENCODE pack",
          "e8 FEEDBACK feedForward settle",
          "e8 DECODE unpackBits decode unrotateRows restore",
          "q11 DECODE unpack",
          "e8 MULTIPLY arrange activate gemv gemm",
          "e8 BY_CODES gather",
          "e8 PICK pickRows",
          "e8 LOOKUP lookup",
          "gpu MULTIPLY firstPass laterPass activateParts few",
          "trellis ENCODE transpose search packBand",
          "trellis DECODE decodeBand",
          "trellis MULTIPLY arrange gemv",
          "trellis PICK pickRows",
          "e8 DECODER addAndNorm gate adjust copy writeCache attend",
          "e8 FEED feed",
          "e8 CHAIN feed activate gemv",
          "e8 FLOATS floatProduct floatRows",
          "e8 DENSE packLines multiplyPacked combine");

  static Stream<Arguments> kernels() {
    return KERNELS.stream()
        .map(line -> line.split(" ", -1))
        .flatMap(
            words ->
                Arrays.stream(words)
                    .skip(2)
                    .map(kernel -> Arguments.of(words[0], Work.valueOf(words[1]), kernel)));
  }

  @ParameterizedTest
  @MethodSource("kernels")
  void aKernelThatLeavesOutItsFirstWorkGroupIsNoticed(String code, Work work, String kernel) {
    Scheme scheme = code.equals("trellis") ? TRELLIS : code.equals("q11") ? E8.withQ(11) : E8;
    Settings settings = code.equals("gpu") ? Settings.of(KernelForm.STANDARD) : Devices.usual();
    UnaryOperator<String> broken =
        source ->
            source.replaceAll(
                "(KERNEL "
                    + (source.contains("#define PRODUCT " + kernel + "\n") ? "PRODUCT" : kernel)
                    + "\\([^{]*\\{)",
                "$1 if (get_group_id(0) == 0) return;");
    assertNoticed(settings.withEdit(broken), check(work, scheme, 4096));
  }

  @Test
  void thoseAreAllTheKernelsOfJobs() throws IOException {
    Set<String> found = new TreeSet<>();
    try (Stream<Path> files = Files.walk(Path.of("opencl-kernels"))) {
      for (Path file : files.filter(Files::isRegularFile).toList()) {
        Pattern.compile("(?m)^KERNEL (\\w+)")
            .matcher(Files.readString(file))
            .results()
            .forEach(match -> found.add(match.group(1)));
      }
    }
    // One only measures, two are checks themselves, and one does the work-groups of others.
    found.removeAll(List.of("scan", "probeDot", "probeTarget", "chain"));
    assertThat(found.remove("PRODUCT")).isTrue();
    found.addAll(List.of("gemv", "few", "gemm"));
    assertThat(kernels().map(arguments -> arguments.get()[2]).distinct())
        .containsExactlyInAnyOrderElementsOf(found);
  }

  /** A GPU's paths that only long rows take. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      MULTIPLY | 4096  | other < CREWS && LOCAL_ID < CREW | other < 2 && LOCAL_ID < CREW
      ENCODE   | 4096  | stride < length; stride *= 2   | stride < MIN(length, 32); stride *= 2
      ENCODE   | 16384 | v[i + stride] = a - b;         | v[i + stride] = b - a;
      """)
  void aFaultThatShortRowsHideIsNoticed(Work work, int columns, String right, String wrong) {
    assertNoticed(
        Settings.of(KernelForm.STANDARD).withEdit(source -> source.replace(right, wrong)),
        check(work, E8, columns));
  }
}
