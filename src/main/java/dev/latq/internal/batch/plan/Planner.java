package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.Companion;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.codec.Codec;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.container.FileLayout;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.format.names.TensorRoles;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.RowSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Decides what becomes of each tensor, and refuses what cannot be done. */
public final class Planner {
  /** The least rate of a model folder's embeddings and output heads. */
  static final double EMBEDDING_BITS = 8;

  private static final Logger LOG = LoggerFactory.getLogger(Planner.class);

  private final QuantizeOptions options;
  private final Model model;
  private final Calibration calibration;
  private final Set<Glob> matched = new HashSet<>();
  private final Set<Glob> applied = new HashSet<>();

  public Planner(QuantizeOptions options, Model model, Calibration calibration) {
    this.options = options;
    this.model = model;
    this.calibration = calibration;
  }

  public Plan plan() {
    List<Plan.WeightFile> files = new ArrayList<>();
    List<Companion> indexes = new ArrayList<>();
    for (Model.Component component : model.components()) {
      List<Tensor> tensors = component.tensors();
      boolean conv1d = TensorRoles.usesConv1d(component.modelType(), tensors);
      boolean alone = !model.isFolder() && tensors.size() == 1;
      Map<String, List<TensorLayout>> layouts = new LinkedHashMap<>();
      for (Model.Shard shard : component.shards()) {
        if (LatqFile.isLatq(shard.file())) {
          throw Problems.of(
              shard.path(),
              "it is already quantized, by latq",
              "Quantize the original weights: a second pass would add its error to the first.");
        }
        List<Plan.Item> items =
            shard.file().tensors().stream().map(t -> item(component, t, conv1d, alone)).toList();
        List<TensorLayout> stored = items.stream().map(Plan.Item::layout).toList();
        layouts.put(shard.name(), stored);
        FileLayout layout = new FileLayout(shard.path(), stored, metadata(shard.file()));
        files.add(new Plan.WeightFile(shard.name(), layout, items));
      }
      if (component.index() != null) {
        FileLayout.requireFreeNames(
            model.path(), layouts.values().stream().flatMap(List::stream).toList());
        indexes.add(Companion.index(component.index(), layouts));
      }
    }
    checkPatterns("--keep", options.keep);
    checkPatterns("--bits-for", options.bitsFor.stream().map(rule -> rule.glob()).toList());
    checkPatterns("--transpose", options.transpose);
    calibration.checkCoverage();
    List<Companion> companions = new ArrayList<>(model.companions());
    companions.addAll(indexes);
    return new Plan(files, companions);
  }

  private static Map<String, String> metadata(TensorFile file) {
    Map<String, String> metadata = new HashMap<>(file.metadata());
    if (file.format() == TensorFile.Format.PYTORCH) {
      // Some releases of transformers load no safetensors file without it.
      metadata.putIfAbsent("format", "pt");
    }
    return metadata;
  }

  private Plan.Item item(Model.Component component, Tensor tensor, boolean conv1d, boolean alone) {
    String qualified = component.qualify(tensor.name());
    List<Glob> keep = matching(options.keep, tensor, qualified);
    List<Glob> transpose = matching(options.transpose, tensor, qualified);
    List<QuantizeOptions.BitsFor> rates =
        options.bitsFor.stream().filter(rule -> matches(rule.glob(), tensor, qualified)).toList();
    applied.addAll(keep);
    String reason = keep.isEmpty() ? TensorRoles.reasonToCopy(tensor, alone) : "--keep";
    if (reason != null) {
      return copied(qualified, tensor, reason);
    }

    boolean transposed =
        tensor.shape().size() == 2
            && (!transpose.isEmpty() || (conv1d && TensorRoles.isConv1dLayer(tensor)));
    long columns = transposed ? tensor.shape().get(0) : TensorRoles.columns(tensor);
    long rows = tensor.elements() / columns;
    if (columns < TensorRoles.MIN_COLUMNS && !alone) {
      return copied(qualified, tensor, "short rows");
    }
    if (columns > Coding.MAX_COLUMNS || rows > Integer.MAX_VALUE) {
      throw tensor.problem(
          Text.format(
              "has %d rows of %d weights, and the limits are %d rows and %d weights in a row",
              rows, columns, Integer.MAX_VALUE, Coding.MAX_COLUMNS),
          "Reshape it, code it along the other axis with --transpose, or copy it with --keep.");
    }
    if (transposed) {
      applied.addAll(transpose);
    }

    Scheme scheme = options.scheme;
    String note = "";
    if (!rates.isEmpty()) {
      rates.forEach(rule -> applied.add(rule.glob()));
      scheme = scheme.withBits(rates.get(rates.size() - 1).bits());
    } else if (model.isFolder() && TensorRoles.isEmbeddingOrHead(tensor) && isCoarse(scheme)) {
      scheme = scheme.withBits(EMBEDDING_BITS);
      note = "embedding or head";
    }
    MatrixLayout matrix = matrix(tensor, scheme, (int) rows, (int) columns, transposed);
    RowSource moments = calibration.moments(tensor, qualified, matrix.columns(), alone);
    if (moments != null) {
      note += (note.isEmpty() ? "" : ", ") + "calibrated";
    }
    TensorLayout layout = new TensorLayout(tensor.name(), tensor.dtype(), tensor.shape(), matrix);
    return new Plan.Item(qualified, tensor, layout, scheme, moments, note);
  }

  private static boolean isCoarse(Scheme scheme) {
    return scheme.q().isPresent()
        ? scheme.q().getAsInt() < 1 << (int) EMBEDDING_BITS
        : scheme.bits() < EMBEDDING_BITS;
  }

  private static MatrixLayout matrix(
      Tensor tensor, Scheme scheme, int rows, int columns, boolean transposed) {
    try {
      return new MatrixLayout(
          Codec.coding(scheme, columns),
          rows,
          transposed,
          Codec.columnScaleBytes(scheme, rows, columns),
          scheme.entropyCoding());
    } catch (IllegalArgumentException e) {
      throw tensor.problem(
          "cannot be coded with " + scheme + ": " + e.getMessage(), "Choose other options.");
    }
  }

  private Plan.Item copied(String qualified, Tensor tensor, String reason) {
    TensorLayout layout = new TensorLayout(tensor.name(), tensor.dtype(), tensor.shape(), null);
    return new Plan.Item(qualified, tensor, layout, options.scheme, null, reason);
  }

  private List<Glob> matching(List<Glob> globs, Tensor tensor, String qualified) {
    return globs.stream().filter(glob -> matches(glob, tensor, qualified)).toList();
  }

  private boolean matches(Glob glob, Tensor tensor, String qualified) {
    boolean matches = glob.matches(tensor.name()) || glob.matches(qualified);
    if (matches) {
      matched.add(glob);
    }
    return matches;
  }

  private void checkPatterns(String flag, List<Glob> globs) {
    for (Glob glob : globs) {
      String pattern = flag + " " + Problems.quote(glob.toString());
      if (!matched.contains(glob)) {
        throw Problems.of(
            model.path(),
            pattern + " matches no tensor",
            "A pattern must match a whole name, as '*.mlp.*' does; --dry-run lists the names.");
      }
      if (!applied.contains(glob)) {
        LOG.warn("{} has no effect on the tensors that it matches; --dry-run shows them", pattern);
      }
    }
  }
}
