package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.Companion;
import dev.latq.internal.batch.model.Marker;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.container.FileLayout;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.format.names.TensorRoles;
import dev.latq.internal.matrix.Coding;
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

  private static final Logger LOG = LoggerFactory.getLogger(Planner.class);

  private final QuantizeOptions options;
  private final Model model;
  private final Calibration calibration;
  private final Set<Glob> matched = new HashSet<>();
  private final Set<Glob> applied = new HashSet<>();
  private final List<Weight> weights = new ArrayList<>();

  /** The copied tensors, and in the end all. */
  private final Map<Tensor, Plan.Item> items = new HashMap<>();

  public Planner(QuantizeOptions options, Model model, Calibration calibration) {
    this.options = options;
    this.model = model;
    this.calibration = calibration;
  }

  public Plan plan() {
    model.components().forEach(this::sort);
    checkPatterns("--keep", options.keep);
    checkPatterns("--bits-for", options.bitsFor.stream().map(rule -> rule.glob()).toList());
    checkPatterns("--transpose", options.transpose);
    calibration.checkCoverage();
    return plan(Rates.choose(options, calibration, List.copyOf(weights), this::fileBytes));
  }

  private long fileBytes(List<Scheme> schemes) {
    return plan(schemes.stream().map(scheme -> new Rates.Choice(scheme, "")).toList())
        .weightFileBytes();
  }

  private Plan plan(List<Rates.Choice> choices) {
    for (int i = 0; i < weights.size(); i++) {
      items.put(weights.get(i).tensor(), coded(weights.get(i), choices.get(i)));
    }
    List<Plan.WeightFile> files = new ArrayList<>();
    List<Companion> companions = new ArrayList<>(model.companions());
    for (Model.Component component : model.components()) {
      Map<String, List<TensorLayout>> layouts = new LinkedHashMap<>();
      for (Model.Shard shard : component.shards()) {
        List<Plan.Item> own = shard.file().tensors().stream().map(items::get).toList();
        List<TensorLayout> stored = own.stream().map(Plan.Item::layout).toList();
        layouts.put(shard.name(), stored);
        FileLayout layout = new FileLayout(shard.path(), stored, metadata(shard.file()));
        files.add(new Plan.WeightFile(shard.name(), layout, own));
      }
      if (layouts.values().stream().flatMap(List::stream).anyMatch(t -> t.matrix() != null)) {
        Marker.add(companions, component);
      }
      if (component.index() != null) {
        FileLayout.requireFreeNames(
            model.path(), layouts.values().stream().flatMap(List::stream).toList());
        companions.add(Companion.index(component.index(), layouts));
      }
    }
    return new Plan(files, companions);
  }

  private void sort(Model.Component component) {
    for (Model.Shard shard : component.shards()) {
      if (LatqFile.isLatq(shard.file())) {
        throw Problems.of(
            shard.path(),
            "it is already quantized, by latq",
            "Quantize the original weights: a second pass would add its error to the first.");
      }
    }
    List<Tensor> tensors = component.tensors();
    boolean conv1d = TensorRoles.usesConv1d(component.modelType(), tensors);
    boolean alone = !model.isFolder() && tensors.size() == 1;
    tensors.forEach(tensor -> sort(component, tensor, conv1d, alone));
  }

  private static Map<String, String> metadata(TensorFile file) {
    Map<String, String> metadata = new HashMap<>(file.metadata());
    if (file.format() == TensorFile.Format.PYTORCH) {
      // Some releases of transformers load no safetensors file without it.
      metadata.putIfAbsent("format", "pt");
    }
    return metadata;
  }

  private void sort(Model.Component component, Tensor tensor, boolean conv1d, boolean alone) {
    String qualified = component.qualify(tensor.name());
    List<Glob> keep = matching(options.keep, tensor, qualified);
    List<Glob> transpose = matching(options.transpose, tensor, qualified);
    List<QuantizeOptions.BitsFor> rates =
        options.bitsFor.stream().filter(rule -> matches(rule.glob(), tensor, qualified)).toList();
    applied.addAll(keep);
    String reason = keep.isEmpty() ? TensorRoles.reasonToCopy(tensor, alone) : "--keep";
    if (reason != null) {
      copy(qualified, tensor, reason);
      return;
    }

    boolean transposed =
        tensor.shape().size() == 2
            && (!transpose.isEmpty() || (conv1d && TensorRoles.isConv1dLayer(tensor)));
    long columns = transposed ? tensor.shape().get(0) : TensorRoles.columns(tensor);
    long rows = tensor.elements() / columns;
    if (columns < TensorRoles.MIN_COLUMNS && !alone) {
      copy(qualified, tensor, "short rows");
      return;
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

    rates.forEach(rule -> applied.add(rule.glob()));
    weights.add(
        new Weight(
            qualified,
            tensor,
            (int) rows,
            (int) columns,
            transposed,
            TensorRoles.of(tensor, model.isFolder()),
            rates.stream().mapToDouble(QuantizeOptions.BitsFor::bits).reduce((first, last) -> last),
            calibration.moments(tensor, qualified, (int) columns, alone)));
  }

  private static Plan.Item coded(Weight weight, Rates.Choice choice) {
    String note = choice.note();
    if (weight.moments() != null) {
      note += (note.isEmpty() ? "" : ", ") + "calibrated";
    }
    Scheme scheme = choice.scheme();
    return new Plan.Item(
        weight.name(), weight.tensor(), weight.layout(scheme), scheme, weight.moments(), note);
  }

  private void copy(String qualified, Tensor tensor, String reason) {
    TensorLayout layout = new TensorLayout(tensor.name(), tensor.dtype(), tensor.shape(), null);
    items.put(tensor, new Plan.Item(qualified, tensor, layout, options.scheme, null, reason));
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
