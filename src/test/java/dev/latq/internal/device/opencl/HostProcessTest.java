package dev.latq.internal.device.opencl;

import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.Memory;
import com.sun.jna.NativeLibrary;
import dev.latq.Engine;
import dev.latq.Estimator;
import dev.latq.Matrix;
import dev.latq.QuantizedMatrix;
import dev.latq.Scheme;
import dev.latq.cli.Main;
import dev.latq.testing.Devices;
import dev.latq.testing.Forked;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jocl.CL;
import org.jocl.LibUtils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What using OpenCL does to the process around it, and what its absence does. */
class HostProcessTest {
  private static final String SAMPLE =
      Path.of("test-data/sample.safetensors").toAbsolutePath().toString();

  @TempDir Path folder;

  /** An application that relies on the JVM's signals and on JOCL's exceptions. */
  static final class Host {
    private static volatile int zero;
    private static volatile String nothing;

    private Host() {}

    public static void main(String[] arguments) {
      CL.setExceptionsEnabled(true);
      List<Long> before = handlers();
      try (Engine engine = Engine.open("opencl")) {
        engine.quantize(gaussian(64, 256, 1), Scheme.bits(4.125));
      }
      System.out.println("same handlers: " + handlers().equals(before));
      long thrown = IntStream.range(0, 20_000).parallel().filter(Host::throwsAsItShould).count();
      System.out.println("thrown: " + thrown);
    }

    private static boolean throwsAsItShould(int i) {
      try {
        return (i % 2 == 0 ? 7 / zero : nothing.length()) < 0;
      } catch (ArithmeticException | NullPointerException expected) {
        return true;
      }
    }

    private static List<Long> handlers() {
      try (Memory action = new Memory(256)) {
        return IntStream.range(1, 32)
            .mapToObj(
                signal -> {
                  NativeLibrary.getProcess()
                      .getFunction("sigaction")
                      .invokeInt(new Object[] {signal, null, action});
                  return action.getLong(0);
                })
            .toList();
      }
    }
  }

  @Test
  void theJvmKeepsItsSignalHandlersThroughColdAndCachedBuilds() throws Exception {
    Map<String, String> emptyCaches = Map.of("XDG_CACHE_HOME", folder.toString());
    for (String cache : List.of("cold", "warm", "damaged")) {
      if (cache.equals("damaged")) {
        try (Stream<Path> entries = Files.list(folder.resolve("latq"))) {
          for (Path entry : entries.toList()) {
            byte[] bytes = Files.readAllBytes(entry);
            bytes[bytes.length - 1] ^= 1;
            Files.write(entry, bytes);
          }
        }
      }
      Forked host = Forked.run(folder, emptyCaches, List.of(), Host.class.getName());
      assertThat(host.status()).as(host.err()).isZero();
      assertThat(host.out()).contains("same handlers: true", "thrown: 20000");
      assertThat(host.out().contains("Compiling")).as(cache).isEqualTo(!cache.equals("warm"));
    }
  }

  /** Prints by how many kilobytes the process grows over thousands of cycles. */
  static final class Cycles {
    private Cycles() {}

    public static void main(String[] arguments) throws IOException {
      Matrix x = gaussian(1, 1024, 2);
      long before = 0;
      for (int round = 0; round < 12; round++) {
        try (Engine engine = Engine.open("opencl")) {
          QuantizedMatrix coded = engine.quantize(gaussian(128, 1024, 1), Scheme.bits(4.125));
          for (int cycle = 0; cycle < 400; cycle++) {
            product(engine, coded, x, Estimator.PLAIN);
          }
        }
        before = round == 1 ? resident() : before;
      }
      System.err.print(resident() - before);
    }

    private static long resident() throws IOException {
      try (Stream<String> status = Files.lines(Path.of("/proc/self/status"))) {
        return Long.parseLong(
            status
                .filter(line -> line.startsWith("VmRSS"))
                .findFirst()
                .orElseThrow()
                .replaceAll("\\D", ""));
      }
    }
  }

  @Test
  void loadingAndClosingLeaksNoMemory() throws Exception {
    List<String> fixedHeap =
        List.of("-Xms64m", "-Xmx64m", "-XX:+AlwaysPreTouch", "-XX:TieredStopAtLevel=1");
    Forked cycles = Forked.run(folder, Map.of(), fixedHeap, Cycles.class.getName());
    // Leaked, the 4000 matrices would take 300 MB.
    assertThat(Long.parseLong(cycles.err().lines().reduce("", (a, b) -> b))).isLessThan(20_000);
  }

  @Test
  void withNoDriverAutoUsesJavaAndANamedDeviceFails() throws Exception {
    assertFallsBack(
        Map.of("OCL_ICD_VENDORS", Files.createDirectory(folder.resolve("none")).toString()),
        "no OpenCL driver");
  }

  @Test
  void withNoLoaderAutoUsesJavaAndANamedDeviceFails() throws Exception {
    // Found before the system's loader, and no library at all.
    Files.writeString(folder.resolve("libOpenCL.so"), "");
    Files.writeString(folder.resolve("libOpenCL.so.1"), "");
    assertFallsBack(Map.of("LD_LIBRARY_PATH", folder.toString()), "no OpenCL loader");
  }

  @Test
  void whatLiesInTheTemporaryFolderIsNotRunAndNothingIsLeftThere() throws Exception {
    Path temporary = Files.createDirectory(folder.resolve("tmp"));
    String name = LibUtils.createLibraryFileName(LibUtils.createPlatformLibraryName("JOCL_2_0_6"));
    try (InputStream library = CL.class.getResourceAsStream("/lib/" + name)) {
      Files.write(temporary.resolve(name), library.readNBytes(20_000));
    }
    Forked run =
        Forked.run(
            folder,
            Map.of(),
            List.of("-Djava.io.tmpdir=" + temporary),
            Main.class.getName(),
            "devices");
    assertThat(run.out()).as(run.err()).contains("opencl:0");
    assertThat(temporary.toFile().list()).containsExactly(name);
  }

  @Test
  void aTemporaryFolderThatCannotBeUsedIsNamed() throws Exception {
    Path file = Files.createFile(folder.resolve("no-folder"));
    Forked run =
        Forked.run(
            folder,
            Map.of(),
            List.of("-Djava.io.tmpdir=" + file, "-Djna.tmpdir=" + folder),
            Main.class.getName(),
            "devices");
    assertThat(run.err())
        .contains("JOCL", "no-folder", "java.io.tmpdir")
        .doesNotContain("no OpenCL loader");
  }

  /** The simulator claims to be a GPU, and so ranks first. With that option it builds nothing. */
  @Test
  void whenTheBestDriverFailsTheNextComesBeforeJava() throws Exception {
    Path vendors = Files.createDirectory(folder.resolve("vendors"));
    Files.writeString(vendors.resolve("oclgrind.icd"), Devices.simulator() + "\n");
    Files.copy(Path.of("/etc/OpenCL/vendors/pocl.icd"), vendors.resolve("pocl.icd"));
    Map<String, String> environment =
        Map.of("OCL_ICD_VENDORS", vendors.toString(), "OCLGRIND_BUILD_OPTIONS", "-Dkernel=broken");
    Forked run =
        Forked.run(
            folder, environment, List.of(), Main.class.getName(), "quantize", SAMPLE, "out.latq");
    assertThat(run.status()).as(run.err()).isZero();
    assertThat(run.err())
        .contains("Oclgrind", "CL_BUILD_PROGRAM_FAILURE", "Going on with opencl:")
        .doesNotContain("cpu (Java)");
  }

  private void assertFallsBack(Map<String, String> environment, String cause) throws Exception {
    Forked auto =
        Forked.run(
            folder, environment, List.of(), Main.class.getName(), "quantize", SAMPLE, "auto.latq");
    assertThat(auto.status()).as(auto.err()).isZero();
    assertThat(auto.err()).contains("cpu (Java)", cause).doesNotContain("\tat ", "Could not load");
    assertThat(auto.out()).doesNotContain("Could not load");
    Forked named =
        Forked.run(
            folder,
            environment,
            List.of(),
            Main.class.getName(),
            "quantize",
            SAMPLE,
            "named.latq",
            "--device",
            "opencl");
    assertThat(named.status()).isEqualTo(1);
    assertThat(named.err()).contains(cause).doesNotContain("\tat ");
    assertThat(folder.resolve("named.latq")).doesNotExist();
  }
}
