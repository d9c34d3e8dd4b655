package dev.latq.cli;

import dev.latq.Scheme;
import dev.latq.cli.options.JsonOption;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.report.Table;
import dev.latq.internal.measure.Benchmark;
import dev.latq.internal.measure.Split;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(name = "bench", description = "Time encoding, products and the memory of a device.")
final class BenchCommand implements Runnable {
  private static final long MAX_VALUES = Integer.MAX_VALUE - 8;

  @Option(names = "--rows", paramLabel = "R", description = "Rows of the matrix; 4096 by default.")
  private int rows = 4096;

  @Option(names = "--columns", paramLabel = "N", description = "Their length; 4096 by default.")
  private int columns = 4096;

  @Option(
      names = "--vectors",
      paramLabel = "V",
      split = ",",
      description = "Batch sizes; 1,512 by default.")
  private List<Integer> vectors = new ArrayList<>();

  @Option(names = "--two-sided", description = "Also time each batch as a quantized operand.")
  private boolean twoSided;

  @Mixin private SchemeOptions schemeOptions = new SchemeOptions();
  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    List<Integer> batches = vectors.isEmpty() ? List.of(1, 512) : vectors;
    if (Math.min(Math.min(rows, columns), Collections.min(batches)) < 1
        || (long) rows * columns > MAX_VALUES
        || (long) Collections.max(batches) * Math.max(rows, columns) > MAX_VALUES) {
      throw common.wrongUsage(
          "sizes must be at least 1, and each matrix must have under 2^31 values");
    }
    Scheme scheme = schemeOptions.scheme(common);
    Benchmark result = Benchmark.run(common.device(), scheme, rows, columns, batches, twoSided);
    if (json.wanted()) {
      json.print(common.out(), result);
      return;
    }
    common
        .out()
        .println(
            Text.format(
                "%s%n%d x %d: %.3f bits per weight stored, %.3f resident",
                result.device(),
                rows,
                columns,
                result.fileBitsPerWeight(),
                result.residentBitsPerWeight()));
    Table table =
        new Table("lrlrrrr", "work", "rate", "", "ms per call", "kernels", "transfers", "waiting");
    table.add(
        "reading memory",
        Text.format("%.1f", result.bandwidthBytesPerSecond() / 1e9),
        "GB/s",
        "",
        "",
        "",
        "");
    double encoding = (double) rows * columns / result.encodeWeightsPerSecond();
    add(
        table,
        "encoding",
        result.encodeWeightsPerSecond() / 1e6,
        "M weights/s",
        encoding,
        result.encodeSplit());
    for (Benchmark.Product product : result.products()) {
      String work =
          Text.count(product.vectors(), product.twoSided() ? "quantized vector" : "vector");
      add(
          table,
          work,
          product.multiplyAddsPerSecond() / 1e9,
          "G multiply-adds/s",
          product.seconds(),
          product.split());
    }
    common.out().print(table.text());
  }

  private static void add(
      Table table, String work, double rate, String unit, double seconds, @Nullable Split split) {
    List<String> cells =
        new ArrayList<>(
            List.of(work, Text.format("%.1f", rate), unit, Text.format("%.3f", seconds * 1e3)));
    if (split == null) {
      cells.addAll(List.of("", "", ""));
    } else {
      double all = split.kernelSeconds() + split.transferSeconds() + split.waitingSeconds();
      for (double part :
          List.of(split.kernelSeconds(), split.transferSeconds(), split.waitingSeconds())) {
        cells.add(Text.format("%.0f%%", 100 * part / all));
      }
    }
    table.add(cells.toArray(String[]::new));
  }
}
