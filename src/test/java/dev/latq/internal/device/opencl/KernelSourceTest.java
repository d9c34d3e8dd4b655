package dev.latq.internal.device.opencl;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.verify.Case;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What clang makes of the kernels' files, whatever processor this is. */
class KernelSourceTest {
  @TempDir Path folder;

  private static List<Path> files() throws IOException {
    try (Stream<Path> files = Files.walk(Path.of("opencl-kernels"))) {
      return files.filter(file -> file.toString().endsWith(".cl")).toList();
    }
  }

  @Test
  void eachFileCompilesAlone() throws IOException {
    assertThat(files()).hasSizeGreaterThan(40);
    // Those two warnings only say that a file is meant to be included.
    String options =
        "-cl-std=CL1.2 -fsyntax-only -Wno-pragma-once-outside-header -Wno-undefined-internal";
    files().parallelStream()
        .forEach(file -> assertThat(Clang.run(file, options).assembly()).isEmpty());
  }

  /** A file may be steered by the host, but not by what another file happens to define. */
  @Test
  void conditionsReadOnlyTheHostsMacrosAndTheirOwnFiles() throws IOException {
    Set<String> ofHost = new HashSet<>();
    for (Path file : files()) {
      if (file.endsWith("host.cl")) {
        ofHost.addAll(matches("#define (\\w+)", Files.readString(file)));
      }
    }
    for (Path file : files()) {
      String source = Files.readString(file);
      Set<String> known = new HashSet<>(ofHost);
      known.addAll(matches("#define (\\w+)", source));
      for (String condition : matches("(?m)^#(?:if|elif|ifdef|ifndef) ([^/\\n]*)", source)) {
        assertThat(known)
            .as(file + ": " + condition)
            .containsAll(matches("\\b([A-Z][A-Z_0-9]*)\\b", condition));
      }
      for (String macro : matches("(?m)^#define ((?:.*\\\\\\n)*.*)", source)) {
        assertThat(matches("(\\{)", macro))
            .as(file + ": " + macro)
            .hasSameSizeAs(matches("(})", macro));
      }
    }
  }

  private static List<String> matches(String regex, String text) {
    return Pattern.compile(regex).matcher(text).results().map(match -> match.group(1)).toList();
  }

  /** Down to machine code, since assembly and builtins are checked only on the way there. */
  @ParameterizedTest
  @CsvSource({
    "PORTABLE, x86-64, pmuludq",
    "AVX2, haswell, vpmaddubsw",
    "GFNI256, haswell, vgf2p8affineqb",
    "AVX512, skylake-avx512, vpmaddubsw",
    "VNNI, skylake-avx512, vpdpbusd",
    "GFNI, skylake-avx512, vgf2p8affineqb"
  })
  void everyX86FormCompiles(KernelForm form, String processor, String instruction) {
    String options =
        "-target x86_64-linux-gnu -march=" + processor + " -cl-std=CL1.2 -O0 -w -S -o -";
    List<String> assemblies =
        Programs.of(form, Case::core).keySet().parallelStream()
            .map(program -> Clang.run(folder, program.source(form, 1, 0), options).assembly())
            .toList();
    assertThat(assemblies).hasSizeGreaterThan(20).anyMatch(each -> each.contains(instruction));
  }
}
