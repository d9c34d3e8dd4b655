package dev.latq.internal.measure;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.latq.cli.Main;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import org.junit.jupiter.api.Test;

/** The commands that report on latq itself. */
class MeasureTest {
  private static String run(String command) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    assertThat(Main.run(command.split(" ", -1), new PrintStream(out), System.err)).isZero();
    return out.toString(StandardCharsets.UTF_8);
  }

  private static JsonNode json(String command) throws IOException {
    return new ObjectMapper().readTree(run(command + " --json"));
  }

  @Test
  void thePublishedExampleIsReproduced() throws IOException {
    JsonNode paper = json("paper --size 768 --device opencl");
    assertThat(paper.get("rate").asDouble()).isCloseTo(3.015, within(0.02));
    assertThat(paper.get("error").asDouble()).isCloseTo(0.0593, withinPercentage(3));
    assertThat(paper.get("exactError").asDouble()).isCloseTo(0.0567, withinPercentage(3));
    assertThat(paper.get("bound").asDouble()).isCloseTo(0.0304, withinPercentage(3));
    // The baseline's step is a row's largest entry, which is smaller in rows shorter than 6144.
    assertThat(paper.get("scalarError").asDouble()).isBetween(0.11, 0.1668);
    for (JsonNode other : paper.get("others")) {
      assertThat(other.get("rate").asDouble()).isLessThanOrEqualTo(paper.get("rate").asDouble());
      assertThat(other.get("error").asDouble()).isLessThan(paper.get("exactError").asDouble());
    }
    assertThat(run("paper --size 32 --device cpu")).contains("leech", "error / sqrt(n)", "####");
  }

  @Test
  void benchReportsEachBatch() throws IOException {
    JsonNode bench = json("bench --rows 70 --columns 300 --vectors 7 --two-sided --device opencl");
    assertThat(bench.get("products").findValuesAsText("twoSided")).containsExactly("false", "true");
    assertThat(bench.get("bandwidthBytesPerSecond").asDouble()).isPositive();
    assertThat(bench.findValues("kernelSeconds")).hasSize(3).allMatch(time -> time.asDouble() > 0);
    assertThat(bench.findValues("waitingSeconds")).hasSize(3);
  }

  @Test
  void devicesListsOpenClAndJava() throws IOException {
    assertThat(json("devices").findValuesAsText("device")).startsWith("opencl:0").endsWith("cpu");
  }

  @Test
  void predictGivesTheErrorBesideTheBound() throws IOException {
    JsonNode prediction = json("predict --bits 4.125");
    assertThat(prediction.get("oneSidedError").asDouble()).isCloseTo(0.00524, withinPercentage(2));
    assertThat(prediction.get("oneSidedBound").asDouble()).isEqualTo(Math.pow(2, -8.25));
  }
}
