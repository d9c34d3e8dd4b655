package dev.latq.internal.batch.report;

import dev.latq.internal.format.container.MatrixLayout;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A report as JSON. docs/command-line.md lists the keys, which are stable. */
public final class ReportJson {
  private ReportJson() {}

  public static String of(Report report) {
    boolean errors = report.errors() != Report.Errors.UNKNOWN;
    Map<String, @Nullable Object> json = new LinkedHashMap<>();
    json.put("model", report.model().toString());
    json.put("originalBytes", report.originalBytes());
    json.put("fileBytes", report.fileBytes());
    json.put("otherBytes", report.otherBytes());
    json.put("residentBytes", report.residentBytes());
    json.put("quantizedWeights", report.quantizedWeights());
    json.put("bitsPerWeight", finite(report.bitsPerWeight()));
    json.put("fileBitsPerWeight", finite(report.fileBitsPerWeight()));
    json.put("residentBitsPerWeight", finite(report.residentBitsPerWeight()));
    json.put("copiedBytes", report.copiedBytes());
    json.put("copiedShare", report.copiedShare());
    if (errors) {
      json.put("errors", report.errors().name().toLowerCase(Locale.ROOT));
      json.put("relativeError", finite(report.relativeError()));
      json.put("gapDb", finite(report.gapDb()));
    }
    json.put("made", report.made());
    json.put("damage", report.damage());
    json.put("tensors", report.tensors().stream().map(tensor -> of(tensor, errors)).toList());
    json.put("inputs", report.fates().stream().map(Fate::json).toList());
    return Json.text(json);
  }

  private static Map<String, @Nullable Object> of(TensorReport tensor, boolean errors) {
    Map<String, @Nullable Object> json = new LinkedHashMap<>();
    json.put("name", tensor.name());
    if (!tensor.file().isEmpty()) {
      json.put("file", tensor.file());
    }
    json.put("dtype", tensor.layout().dtype().name());
    json.put("shape", tensor.layout().shape());
    json.put("quantized", tensor.quantized());
    json.put("storedBytes", tensor.storedBytes());
    json.put("residentBytes", tensor.residentBytes());
    if (!tensor.note().isEmpty()) {
      json.put("note", tensor.note());
    }
    json.put("bitsPerWeight", finite(tensor.bitsPerWeight()));
    MatrixLayout matrix = tensor.layout().matrix();
    if (matrix != null) {
      json.put("rows", matrix.rows());
      json.put("columns", matrix.columns());
      json.put("transposed", matrix.transposed());
      json.put("lattice", matrix.latticeName());
      json.putAll(matrix.rowFormat().code().summary());
      json.put("kept", matrix.rowFormat().kept());
      json.put("seed", Long.toString(matrix.rowFormat().seed()));
      json.put("columnScales", matrix.columnScaleBytes() > 0);
      json.put("entropyCoded", matrix.entropyCoded());
    }
    if (errors) {
      json.put("relativeError", finite(tensor.relativeError()));
    }
    if (errors && matrix != null) {
      json.put("snrDb", finite(tensor.snrDb()));
      json.put("bound", tensor.bound());
      json.put("gapDb", finite(tensor.gapDb()));
    }
    // Every tensor has the same keys, so that a script need not ask.
    Stream.of(
            "rows",
            "columns",
            "transposed",
            "lattice",
            "q",
            "multipliers",
            "bits",
            "states",
            "kept",
            "seed",
            "columnScales",
            "entropyCoded")
        .forEach(key -> json.putIfAbsent(key, null));
    if (errors) {
      Stream.of("snrDb", "bound", "gapDb").forEach(key -> json.putIfAbsent(key, null));
    }
    return json;
  }

  /** JSON has no NaN or infinity. */
  private static @Nullable Double finite(double value) {
    return Double.isFinite(value) ? value : null;
  }
}
