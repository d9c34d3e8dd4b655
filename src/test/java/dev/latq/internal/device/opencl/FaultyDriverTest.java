package dev.latq.internal.device.opencl;

import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Engine;
import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.LoadedMatrix;
import dev.latq.Matrix;
import dev.latq.QuantizedMatrix;
import dev.latq.Scheme;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Samples;
import dev.latq.testing.Devices;
import dev.latq.testing.Forked;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Drivers that crash, hang or lose a command, through the layer in src/test/c. */
class FaultyDriverTest {
  @TempDir static Path shared;
  @TempDir Path folder;

  /** One chunk of E8, with more than a mebibyte each way. */
  @BeforeAll
  static void prepare() throws IOException {
    Clang.run(
            Path.of("src/test/c/faulty_layer.c"), "-shared -fPIC -o " + shared.resolve("layer.so"))
        .assembly();
    Devices.JAVA.quantize(Host.weights(), Host.SCHEME).save(shared.resolve("expected.latq"));
  }

  /** An application that saves a quantized matrix, multiplies with it, and says where. */
  static final class Host {
    static final Scheme SCHEME = Scheme.bits(4.125).withColumnScales(false);

    private Host() {}

    static Matrix weights() {
      return gaussian(2048, 1024, 1);
    }

    /** Takes the device, and "encode", "multiply" or "alone", which leaves no child a JVM. */
    public static void main(String[] arguments) {
      if (arguments[1].equals("alone")) {
        Devices.JAVA.quantize(gaussian(1, 16, 1), SCHEME).save(Path.of("first.latq"));
        System.setProperty("java.home", "/nowhere");
      }
      try (Engine engine = Engine.open(arguments[0])) {
        if (arguments[1].equals("encode")) {
          engine.quantize(weights(), SCHEME).save(Path.of("found.latq"));
        } else {
          QuantizedMatrix coded = Devices.JAVA.quantize(gaussian(40, 64, 1), SCHEME);
          Matrix x = gaussian(1, 64, 2);
          assertThat(product(engine, coded, x, Estimator.PLAIN))
              .isEqualTo(product(Devices.JAVA, coded, x, Estimator.PLAIN));
        }
        System.out.println("done on " + engine.device() + ".");
      } catch (LatqException e) {
        System.out.println("refused: " + e.getMessage());
      }
    }
  }

  /** PoCL keeps its own cache, so that only the verdicts are new. */
  private Forked run(String fault, String at, Class<?> main, String... arguments) throws Exception {
    Map<String, String> environment = new HashMap<>();
    environment.put("OPENCL_LAYERS", shared.resolve("layer.so").toString());
    environment.put("FAULT", fault);
    environment.put("FAULT_AT", at);
    environment.put("XDG_CACHE_HOME", folder.toString());
    environment.put("POCL_CACHE_DIR", Devices.poclCache().toString());
    if (fault.startsWith("lose")) {
      environment.put("LATQ_KERNELS", "standard");
    } else if (fault.startsWith("hang") || fault.startsWith("spin")) {
      environment.put("LATQ_KERNELS", "wide");
      environment.put("LATQ_DRIVER_SECONDS", "6");
    }
    Forked run =
        Forked.run(
            folder,
            environment,
            List.of("-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"),
            main.getName(),
            arguments);
    assertThat(run.status()).as(run.err()).isZero();
    return run;
  }

  private static List<String> warnings(Forked run) {
    return run.out().lines().filter(line -> line.contains(" WARN ")).toList();
  }

  @Test
  void anAbortInTheWideFormsLeadsToTheStandardFormAndIsRemembered() throws Exception {
    Forked first = run("abort-launch", "gemv", Host.class, "auto", "multiply");
    assertThat(warnings(first)).singleElement().asString().contains("crashed", "last words");
    assertThat(first.out())
        .contains("Compiling")
        .containsPattern("done on opencl:0 .* standard form");

    Forked warm = run("abort-launch", "gemv", Host.class, "auto", "multiply");
    assertThat(warnings(warm)).singleElement().asString().contains("crashed", "delete " + folder);
    assertThat(warm.out()).doesNotContain("Compiling").contains("standard form.");

    assertThat(run("abort-launch", "gemv", Host.class, "opencl", "multiply").out())
        .containsPattern("refused: opencl:0 .* crashed.* Use the device cpu");
    // Another version of the driver gets another chance.
    assertThat(run("no-pocl", "-", Host.class, "auto", "multiply").out())
        .contains("done on opencl:0")
        .doesNotContain("crashed");
  }

  @ParameterizedTest
  @CsvSource({
    "abort-build, probeTarget, crashed",
    "hang-build, KERNEL activate, hung",
    "spin-launch, gemv, hung"
  })
  void withNoFormLeftTheWorkGoesOnInJava(String fault, String at, String cause) throws Exception {
    Forked run = run(fault, at, Host.class, "auto", "multiply");
    assertThat(warnings(run)).singleElement().asString().contains("opencl:0", cause);
    assertThat(run.out()).contains("done on cpu (Java)");
  }

  @Test
  void whereNoChildStartsTheHostChecksByItself() throws Exception {
    Forked run = run("none", "-", Host.class, "opencl", "alone");
    assertThat(run.out()).contains("in this process", "done on opencl:0");
  }

  @ParameterizedTest
  @CsvSource({"lose-upload, writing", "lose-download, reading", "lose-launch, quantize"})
  void aLostCommandNeverBecomesAResult(String fault, String command) throws Exception {
    Forked auto = run(fault, "quantize", Host.class, "auto", "encode");
    assertThat(warnings(auto)).singleElement().asString().contains(command, "CL_OUT_OF_RESOURCES");
    assertThat(folder.resolve("found.latq"))
        .hasSameBinaryContentAs(shared.resolve("expected.latq"));

    Files.delete(folder.resolve("found.latq"));
    assertThat(run(fault, "quantize", Host.class, "opencl", "encode").out())
        .contains("refused: ", "CL_OUT_OF_RESOURCES");
    assertThat(folder.resolve("found.latq")).doesNotExist();
  }

  /** Builds a program, and collects garbage while the driver is asked for its binary. */
  static final class Collector {
    private Collector() {}

    public static void main(String[] arguments) throws InterruptedException {
      Thread compiling =
          new Thread(
              () ->
                  Samples.scan(
                      MatrixEngine.bare(
                          new OpenClDevice(
                              Devices.first(),
                              Settings.of(KernelForm.STANDARD)
                                  .withEdit(
                                      source ->
                                          source
                                              + "constant char unique[] = \""
                                              + arguments[0]
                                              + "\";")))));
      compiling.start();
      boolean collected = false;
      while (compiling.isAlive()) {
        Thread.sleep(1);
        if (!collected && asksForBinary(compiling)) {
          WeakReference<Object> garbage = new WeakReference<>(new Object());
          System.gc();
          collected = garbage.get() == null && asksForBinary(compiling);
        }
      }
      System.out.println("collected: " + collected);
    }

    private static boolean asksForBinary(Thread thread) {
      StackTraceElement[] stack = thread.getStackTrace();
      return stack.length > 0 && stack[0].getMethodName().equals("clGetProgramInfoNative");
    }
  }

  @Test
  void otherDriversProgramsAreCachedAndADamagedOneIsBuiltAgain() throws Exception {
    String unique = folder.toString();
    assertThat(run("no-pocl", "-", Collector.class, unique).out())
        .contains("Building", "collected: true");
    assertThat(run("no-pocl", "-", Collector.class, unique).out()).doesNotContain("Building");
    Path entry = folder.resolve("latq").toFile().listFiles()[0].toPath();
    byte[] bytes = Files.readAllBytes(entry);
    bytes[bytes.length - 100] ^= 1;
    Files.write(entry, bytes);
    assertThat(run("no-pocl", "-", Collector.class, unique).out()).contains("Building");
  }

  /** Loads until the system refuses, and then goes on with what it has. */
  static final class Greedy {
    private Greedy() {}

    public static void main(String[] arguments) throws Exception {
      try (Engine engine = Engine.open("opencl")) {
        QuantizedMatrix coded = engine.quantize(gaussian(8192, 1024, 1), Host.SCHEME);
        LoadedMatrix first = engine.load(coded);
        float[] x = gaussian(1, 1024, 2).values();
        float[] before = new float[8192];
        first.multiply(x, before);
        long pages =
            Long.parseLong(Files.readString(Path.of("/proc/self/statm")).split(" ", -1)[0]);
        new ProcessBuilder(
                "prlimit",
                "--pid=" + ProcessHandle.current().pid(),
                "--as=" + (4096 * pages + (100 << 20)))
            .start()
            .waitFor();
        try {
          for (int i = 0; i < 200; i++) {
            engine.load(coded);
          }
        } catch (LatqException e) {
          System.out.println("refused: " + e.getMessage());
        }
        float[] after = new float[8192];
        first.multiply(x, after);
        System.out.println("same: " + Arrays.equals(before, after));
      }
    }
  }

  @Test
  void aLoadThatFindsNoMemoryIsAnException() throws Exception {
    assertThat(run("none", "-", Greedy.class).out()).contains("too little memory", "same: true");
  }
}
