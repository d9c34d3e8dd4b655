package dev.latq.internal.engine;

import static dev.latq.internal.device.driver.Meter.Kind.CONSTANT;
import static dev.latq.internal.device.driver.Meter.Kind.DOWNLOAD;
import static dev.latq.internal.device.driver.Meter.Kind.LAUNCH;
import static dev.latq.internal.device.driver.Meter.Kind.UPLOAD;
import static dev.latq.internal.device.driver.Meter.Kind.WAIT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import dev.latq.Estimator;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.Meter;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;
import dev.latq.testing.Devices;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Phaser;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Counts what each warm operation asks of a GPU: transfers, launches, and calls that block. The
 * standard form takes a GPU's way on any device.
 */
class TrafficTest {
  private static final Scheme DEFAULT = Scheme.bits(Scheme.DEFAULT_BITS).withLattice(Lattice.E8);
  private static final Meter METER = new Meter();
  private static final Settings GPU = Settings.of(KernelForm.STANDARD).withMeter(METER);
  private static final MatrixEngine MATRICES =
      MatrixEngine.bare(new OpenClDevice(Devices.first(), GPU));

  /** A chunk of rows this short has 4096 of them, so these are three chunks. */
  private static final RowSource WEIGHTS = Samples.gaussian(9000, 48, 1);

  @AfterAll
  static void close() {
    MATRICES.close();
  }

  /**
   * Threads take the sessions in any order, and a stream that meets a larger task grows. So this
   * repeats the operation a few times, and gives the run with the fewest commands.
   */
  private static List<Meter.Command> warm(int runs, Runnable operation) {
    List<List<Meter.Command>> all = new ArrayList<>();
    for (int run = 0; run < runs; run++) {
      METER.take();
      operation.run();
      all.add(METER.take());
    }
    return Collections.min(all, Comparator.comparingInt(List::size));
  }

  private static List<Meter.Command> only(Meter.Kind kind, List<Meter.Command> commands) {
    return commands.stream().filter(command -> command.kind() == kind).toList();
  }

  private static long bytes(Meter.Kind kind, List<Meter.Command> commands) {
    return only(kind, commands).stream().mapToLong(Meter.Command::size).sum();
  }

  private static List<Meter.Command> product(
      MatrixEngine matrices, int rows, int columns, int vectors) {
    try (Resident matrix =
        matrices.load(Samples.coded(MatrixEngine.rowFormat(DEFAULT, columns), rows, 2))) {
      RowSource x = Samples.gaussian(vectors, columns, 3);
      return warm(2, () -> matrix.multiply(x, Estimator.PLAIN, new float[rows * vectors]));
    }
  }

  @ParameterizedTest
  @CsvSource({"4096, 1, 4", "4096, 8, 4", "1600, 1, 6", "768, 1, 2", "4096, 40, 2"})
  void aProductGoesUpOnceComesDownOnceAndBlocksOnce(int columns, int vectors, int launches) {
    List<Meter.Kind> expected = new ArrayList<>(List.of(UPLOAD, DOWNLOAD, WAIT));
    expected.addAll(1, Collections.nCopies(launches, LAUNCH));
    List<Meter.Command> commands = product(MATRICES, 32, columns, vectors);
    assertThat(commands).extracting(Meter.Command::kind).isEqualTo(expected);
    assertThat(bytes(UPLOAD, commands)).isEqualTo(4L * vectors * columns);
    assertThat(bytes(DOWNLOAD, commands)).isEqualTo(4L * vectors * 32);
  }

  @Test
  void sixteenWorkGroupsShareTheRotationOfOneVector() {
    assertThat(only(LAUNCH, product(MATRICES, 32, 4096, 1)).subList(0, 3))
        .extracting(Meter.Command::size)
        .containsOnly(16L);
  }

  @Test
  void aMatrixInSeveralBuffersStillBlocksOnce() {
    try (MatrixEngine small =
        MatrixEngine.bare(new OpenClDevice(Devices.first(), GPU.withLimits(256, 1 << 20)))) {
      List<Meter.Command> commands = product(small, 5000, 48, 1);
      assertThat(only(LAUNCH, commands)).hasSize(2);
      assertThat(only(DOWNLOAD, commands)).hasSize(1);
      assertThat(only(WAIT, commands)).hasSize(1);
    }
  }

  @Test
  void readingRowsBlocksOnce() {
    try (Resident matrix =
        MATRICES.load(Samples.coded(MatrixEngine.rowFormat(DEFAULT, 48), 20, 2))) {
      assertThat(warm(2, () -> matrix.readRows(new int[] {3, 19}, FloatBuffer.allocate(96))))
          .extracting(Meter.Command::kind)
          .containsExactly(UPLOAD, LAUNCH, LAUNCH, LAUNCH, DOWNLOAD, WAIT);
    }
  }

  @ParameterizedTest
  @CsvSource({"false, 1", "true, 2"})
  void encodingSendsEachChunkOnceAndBlocksOncePerPass(boolean columnScales, int passes) {
    Scheme scheme = DEFAULT.withColumnScales(columnScales);
    List<Meter.Command> commands = warm(6, () -> MATRICES.encode(WEIGHTS, scheme, null));
    assertThat(only(UPLOAD, commands)).hasSize(3);
    assertThat(bytes(UPLOAD, commands)).isEqualTo(4L * WEIGHTS.rows() * WEIGHTS.columns());
    assertThat(only(WAIT, commands)).hasSize(3 * passes);
    assertThat(only(LAUNCH, commands)).hasSize(3 * (5 + 2 * (passes - 1)));
  }

  /** No chunk is handed over until all three are being read, each for a queue of its own. */
  @Test
  void chunksGoUpSideBySideOnSeveralQueues() {
    Phaser together = new Phaser(3);
    RowSource waiting =
        new RowSource() {
          @Override
          public int rows() {
            return WEIGHTS.rows();
          }

          @Override
          public int columns() {
            return WEIGHTS.columns();
          }

          @Override
          public FloatType type() {
            return WEIGHTS.type();
          }

          @Override
          public void read(int firstRow, int count, ByteBuffer into) {
            assertThatCode(
                    () ->
                        together.awaitAdvanceInterruptibly(together.arrive(), 2, TimeUnit.MINUTES))
                .doesNotThrowAnyException();
            WEIGHTS.read(firstRow, count, into);
          }
        };
    assertThat(only(UPLOAD, warm(1, () -> MATRICES.encode(waiting, DEFAULT, null))))
        .extracting(Meter.Command::queue)
        .hasSize(3)
        .doesNotHaveDuplicates();
  }

  @Test
  void errorFeedbackSendsItsWeightsOnceAndNeverBlocksBetweenSteps() {
    RowSource moments = Samples.moments(48, 4);
    Scheme scheme = DEFAULT.withColumnScales(false);
    List<Meter.Command> commands = warm(6, () -> MATRICES.encode(WEIGHTS, scheme, moments));
    // The second and the third group of 16 take a short for each coordinate and earlier error.
    int weights = 2 * 16 * (16 + 32);
    assertThat(only(CONSTANT, commands))
        .extracting(Meter.Command::size)
        .containsOnlyOnce((long) weights);
    // Before the three chunks, the moments and their factor each go up and come back.
    assertThat(only(UPLOAD, commands))
        .extracting(Meter.Command::size)
        .hasSize(2 + 3)
        .startsWith(4L * 48 * 48, 4L * 48 * 48);
    assertThat(only(WAIT, commands)).hasSize(2 + 3);
    assertThat(commands)
        .filteredOn(command -> command.name().equals("feedForward"))
        .hasSize(3 * 3)
        .allMatch(step -> step.size() > 800);
  }

  @Test
  void eachSearchOfTheTrellisIsStartedBeforeTheNextIsQueued() {
    Scheme trellis = Scheme.bits(4).withLattice(Lattice.TRELLIS).withColumnScales(false);
    RowSource weights = Samples.gaussian(8, 48, 1);
    assertThat(warm(2, () -> MATRICES.encode(weights, trellis, Samples.moments(48, 4))))
        .extracting(command -> command.kind() == Meter.Kind.FLUSH ? "flush" : command.name())
        .containsSequence("search", "flush", "feedForward", "search", "flush", "feedForward");
  }

  @ParameterizedTest
  @CsvSource({"8192, 256 16 1", "24, 48 48 48 48 48 32 1"})
  void aCalibratedSearchTakesAsManyBandsAsFitToTheSameBits(int megabytes, String workGroups) {
    Scheme trellis = Scheme.bits(3.25).withLattice(Lattice.TRELLIS);
    int rows = 17 * 1024 + 20;
    RowSource weights = Samples.gaussian(rows, 27, 1);
    RowSource moments = Samples.moments(27, 4);
    try (MatrixEngine java = MatrixEngine.open("cpu");
        MatrixEngine gpu =
            MatrixEngine.bare(
                new OpenClDevice(Devices.first(), GPU.withMemory((long) megabytes << 20)))) {
      METER.take();
      CodedMatrix found = gpu.encode(weights, trellis, moments);
      // Rows of 27 are two groups.
      assertThat(METER.take())
          .filteredOn(command -> command.name().equals("search"))
          .extracting(command -> "" + command.size())
          .containsExactlyInAnyOrder((workGroups + " " + workGroups).split(" "));
      CodedMatrix expected = java.encode(weights, trellis, moments);
      assertThat(found.header().steps()).isEqualTo(expected.header().steps());
      assertThat(found.read(0, rows)).usingRecursiveComparison().isEqualTo(expected.read(0, rows));
    }
  }

  /** The floats of such a band are exactly as large as the buffer. */
  @Test
  void aFullBandFitsTheLeastBufferThatOpenClAllows() {
    try (MatrixEngine small =
        MatrixEngine.bare(
            new OpenClDevice(Devices.first(), Devices.usual().withLimits(256, 32 << 20)))) {
      RowSource zeros = RowSource.of(new float[1 << 23], 1024, 8192);
      CodedMatrix band = small.encode(zeros, Scheme.bits(4).withLattice(Lattice.TRELLIS), null);
      List<Integer> decoded = new ArrayList<>();
      small.decode(band, 0, 1024, (first, floats) -> decoded.add(floats.length));
      assertThat(decoded).containsExactly(1 << 23);
    }
  }

  @Test
  void aLeechChunkIsSearchedInShortLaunchesToTheSameBits() {
    Scheme scheme = DEFAULT.withLattice(Lattice.LEECH).withQ(7);
    RowSource weights = Samples.gaussian(2900, 48, 5);
    List<CodedMatrix> coded = new ArrayList<>();
    assertThat(warm(1, () -> coded.add(MATRICES.encode(weights, scheme, null))))
        .filteredOn(command -> command.name().equals("quantize"))
        .hasSize(Devices.first().computeUnits() <= 16 ? 2 : 1);
    try (MatrixEngine java = MatrixEngine.open("cpu")) {
      assertThat(coded.get(0).read(0, 2900).digits())
          .isEqualTo(java.encode(weights, scheme, null).read(0, 2900).digits());
    }
  }
}
