package dev.latq;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.latq.internal.format.Version;
import dev.latq.testing.Forked;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReadmeTest {
  @Test
  void itsDependencyIsThisVersion() throws IOException {
    assertThat(Files.readString(Path.of("README.md")))
        .contains("<version>" + Version.NUMBER + "</version>");
  }

  @Test
  void theExampleCompilesAndPrintsWhatItSays(@TempDir Path folder) throws Exception {
    String readme = Files.readString(Path.of("README.md"));
    int start = readme.indexOf("```java") + "```java".length();
    Path source = folder.resolve("Example.java");
    Files.writeString(source, readme.substring(start, readme.indexOf("```", start)));
    Forked example = Forked.run(folder, Map.of(), List.of(), source.toString());
    assertThat(example.status()).as(example.err()).isZero();
    String printed = example.out().lines().reduce("", (before, last) -> last);
    assertThat(Double.parseDouble(printed)).isCloseTo(512, withinPercentage(2));
    assertThat(QuantizedMatrix.read(folder.resolve("weights.latq")).rows()).isEqualTo(256);
  }
}
