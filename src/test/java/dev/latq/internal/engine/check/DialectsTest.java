package dev.latq.internal.engine.check;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.cli.Main;
import dev.latq.internal.device.KernelForm;
import dev.latq.testing.Forked;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DialectsTest {
  @ParameterizedTest
  @CsvSource({
    "512, avx2 avx512bw avx512_vnni avx512vbmi gfni, GFNI",
    "512, avx2 avx512bw avx512_vnni gfni, VNNI",
    "512, avx2 avx512bw, AVX512",
    "256, avx2 avx512bw avx512_vnni avx512vbmi gfni, AVX2",
    "512, avx2, AVX2",
    "256, avx2 avx_vnni gfni, GFNI256",
    "256, avx2 gfni, AVX2",
    "256, sse2, PORTABLE",
    "0, avx2, PORTABLE",
    "512, , AVX512",
    "-1, avx2, STANDARD"
  })
  void aFormNeedsBothTheCompilerAndTheProcessor(int bits, String flags, KernelForm form) {
    assertThat(Dialects.forms(bits, flags == null ? Set.of() : Set.of(flags.split(" ", -1))))
        .endsWith(form);
  }

  /** PoCL is told to compile for a processor without AVX, whatever this one has. */
  @Test
  void theCompilersTargetDecides(@TempDir Path folder) throws Exception {
    Map<String, String> older =
        Map.of(
            "POCL_LLVM_CPU_NAME",
            "x86-64",
            "POCL_KERNELLIB_NAME",
            "sse2",
            "XDG_CACHE_HOME",
            folder.toString());
    Forked run = Forked.run(folder, older, List.of(), Main.class.getName(), "devices");
    assertThat(run.out()).as(run.err()).containsPattern("opencl:0.* portable");
  }
}
