package dev.latq;

import static dev.latq.testing.Numbers.gaussian;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.testing.Devices;
import dev.latq.testing.Forked;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What loading does to the memory of a process with the JVM's default heap. */
class MemoryTest {
  /** Kept reachable, so that no collector can do the work of close. */
  private static final List<LoadedMatrix> CLOSED = new ArrayList<>();

  @TempDir Path folder;

  /** Prints the growth after each of two loads with a close between, over the matrices' size. */
  public static void main(String[] arguments) throws IOException {
    try (Engine engine = Engine.open(arguments[0]);
        QuantizedModel model = QuantizedModel.open(Path.of(arguments[1]))) {
      engine.load(model, "array").close();
      long before = resident();
      System.err.println();
      for (int round = 0; round < 2; round++) {
        List<LoadedMatrix> loaded = new ArrayList<>();
        while (loaded.size() < 40) {
          loaded.add(engine.load(model, "array"));
        }
        double bytes = loaded.stream().mapToLong(LoadedMatrix::residentBytes).sum();
        System.err.print((resident() - before) / bytes + " ");
        loaded.forEach(LoadedMatrix::close);
        CLOSED.addAll(loaded);
      }
    }
  }

  private static long resident() throws IOException {
    String pages = Files.readString(Path.of("/proc/self/statm")).split(" ", -1)[1];
    return 4096 * Long.parseLong(pages);
  }

  @ParameterizedTest
  @ValueSource(strings = {"auto", "cpu"})
  void loadingTakesLittleMoreThanTheMatricesAndClosingGivesItBack(String device) throws Exception {
    Path file = folder.resolve("matrix.latq");
    Scheme scheme = Scheme.bits(Scheme.DEFAULT_BITS).withLattice(Lattice.E8);
    Devices.openCl().quantize(gaussian(3072, 768, 1), scheme).save(file);
    // The optimising compiler's own memory comes and goes.
    List<String> options = List.of("-XX:TieredStopAtLevel=1");
    Forked run =
        Forked.run(folder, Map.of(), options, MemoryTest.class.getName(), device, file.toString());
    assertThat(run.status()).as(run.err()).isZero();
    String[] growth = run.err().lines().reduce("", (a, b) -> b).split(" ", -1);
    double first = Double.parseDouble(growth[0]);
    assertThat(first).isLessThan(1.2);
    // The C library may keep freed pages, so it is their reuse that shows.
    assertThat(Double.parseDouble(growth[1]) - first).isLessThan(0.2);
  }
}
