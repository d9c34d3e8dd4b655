package dev.latq.internal.device.heap;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Estimator;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.cli.Main;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.twin.TwinDevice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.verify.Case;
import dev.latq.internal.verify.Suite;
import dev.latq.internal.verify.Verification;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The Java path that users get, against the reference. */
class FastJavaTest {
  private static final Scheme E8 = Scheme.bits(Scheme.DEFAULT_BITS).withLattice(Lattice.E8);

  @Test
  void passesTheCasesOfVerify() {
    List<Case> cases = new ArrayList<>(Suite.cases(true));
    Suite.cases(false).stream()
        .filter(each -> each.name().equals("sums beyond 32 bits"))
        .forEach(cases::add);
    try (Device opened = JavaDevice.fast()) {
      Verification result = Verification.run(opened, cases, (next, done) -> {});
      assertThat(result.firstDifference()).isNull();
      assertThat(result.compared()).containsKeys("unpack", "decode", "pickRows", "multiply");
    }
  }

  @Test
  void theCommandVerifiesIt() {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    String[] words = {"verify", "--device=cpu", "--quick", "--quiet"};
    assertThat(Main.run(words, new PrintStream(out, true, UTF_8), System.err)).isZero();
    assertThat(out.toString(UTF_8))
        .containsPattern("(?m)^([1-9]\\d+) of \\1 cases give the same bits");
  }

  /**
   * Every width of field and of index, with and without offsets, and a code with no such layout.
   */
  static Stream<Scheme> schemes() {
    return Stream.concat(
        IntStream.of(2, 3, 4, 7, 11, 16, 24, 64, 128, 256).mapToObj(E8::withQ),
        Stream.of(
            Scheme.bits(0.5).withLattice(Lattice.E8),
            E8.withQ(4).withEntropyCoding(true),
            E8.withDither(1)));
  }

  /** Enough rows for several tasks and for the JIT's vector loops, in each way to multiply. */
  @ParameterizedTest
  @MethodSource("schemes")
  void productsAreThoseOfTheReference(Scheme scheme) {
    TwinDevice twin = new TwinDevice(JavaDevice.fast());
    try (MatrixEngine matrices = MatrixEngine.bare(twin)) {
      CodedMatrix matrix =
          matrices.encode(Samples.gaussian(301, 275, 1), scheme.withColumnScales(false), null);
      try (Resident loaded = matrices.load(matrix)) {
        for (int vectors : new int[] {1, 5, 260}) {
          loaded.multiply(
              Samples.gaussian(vectors, 275, 2), Estimator.PLAIN, new float[301 * vectors]);
        }
        loaded.multiply(
            matrices.encode(Samples.gaussian(2, 275, 3), E8.withQ(256), null),
            Estimator.PLAIN,
            new float[602]);
        assertThat(twin.compared()).containsEntry("multiply", 301L * 268);
        if (scheme.dither().isEmpty()) {
          assertThat(loaded.bytes())
              .isLessThanOrEqualTo(MatrixEngine.residentBytes(matrix.header().rowFormat(), 301));
        }
      }
    }
  }
}
