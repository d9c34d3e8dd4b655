package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.Companion;
import dev.latq.internal.batch.model.Marker;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.report.Fate;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.container.FileLayout;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.format.names.Axes;
import dev.latq.internal.format.names.TensorKind;
import dev.latq.internal.format.names.TensorRoles;
import dev.latq.internal.matrix.RowFormat;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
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

  private final List<Fate> fates = new ArrayList<>();

  /** The copied tensors, and in the end all that are not left out. */
  private final Map<Tensor, Plan.Item> items = new HashMap<>();

  public Planner(QuantizeOptions options, Model model, Calibration calibration) {
    this.options = options;
    this.model = model;
    this.calibration = calibration;
  }

  public Plan plan() {
    fates.addAll(Fates.of(model));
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
        List<Plan.Item> own =
            shard.file().tensors().stream().filter(items::containsKey).map(items::get).toList();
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
    return new Plan(files, companions, List.copyOf(fates));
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
    List<Tensor> tensors = withoutOptimizerState(component);
    // Scales that are gone were once tensors of the model, so a pattern may name them.
    component
        .shards()
        .forEach(
            shard ->
                shard.file().remarks().forEach(remark -> notePatterns(remark.tensor(), component)));
    boolean alone = !model.isFolder() && tensors.size() == 1;
    TensorRoles roles = new TensorRoles(tensors, component.config().architectures(), alone);
    Axes axes = new Axes(component.config().modelType().orElse(""), tensors);
    tensors.forEach(tensor -> sort(component.qualify(tensor.name()), tensor, roles, axes));
  }

  /** It stays if --keep asks for it, or if the input is nothing else. */
  private List<Tensor> withoutOptimizerState(Model.Component component) {
    List<Tensor> all = component.tensors();
    Map<Boolean, List<Tensor>> leftOut =
        all.stream()
            .collect(
                Collectors.partitioningBy(
                    tensor ->
                        TensorKind.OPTIMIZER.fits(tensor)
                            && matching(
                                    options.keep, tensor.name(), component.qualify(tensor.name()))
                                .isEmpty()));
    List<Tensor> state = leftOut.getOrDefault(true, List.of());
    if (state.isEmpty() || state.size() == all.size()) {
      return all;
    }
    LOG.info(
        "leaving out {} of optimizer state in {}, such as {}",
        Text.count(state.size(), "tensor"),
        state.get(0).file(),
        Problems.quote(state.get(0).name()));
    for (Tensor tensor : state) {
      notePatterns(tensor.name(), component);
      fates.add(new Fate(component.qualify(tensor.name()), Fate.Kind.LEFT_OUT, "optimizer state"));
    }
    return leftOut.getOrDefault(false, List.of());
  }

  private void notePatterns(String name, Model.Component component) {
    Stream.of(
            options.keep,
            options.transpose,
            options.bitsFor.stream().map(QuantizeOptions.BitsFor::glob).toList())
        .forEach(globs -> matching(globs, name, component.qualify(name)));
  }

  private static Map<String, String> metadata(TensorFile file) {
    Map<String, String> metadata = new HashMap<>(file.metadata());
    if (file.format() == TensorFile.Format.PYTORCH) {
      // Some releases of transformers load no safetensors file without it.
      metadata.putIfAbsent("format", "pt");
    }
    return metadata;
  }

  private void sort(String qualified, Tensor tensor, TensorRoles roles, Axes axes) {
    List<Glob> keep = matching(options.keep, tensor.name(), qualified);
    List<Glob> transpose = matching(options.transpose, tensor.name(), qualified);
    List<QuantizeOptions.BitsFor> rates =
        options.bitsFor.stream()
            .filter(rule -> matches(rule.glob(), tensor.name(), qualified))
            .toList();
    applied.addAll(keep);
    String reason = keep.isEmpty() ? roles.reasonNeverToCode(tensor) : "--keep";
    if (reason == null && rates.isEmpty()) {
      reason = roles.reasonToSpare(tensor);
    }
    if (reason != null) {
      copy(qualified, tensor, reason);
      return;
    }

    boolean inputFirst =
        axes.isInputFirst(tensor) || (!transpose.isEmpty() && Axes.canTurn(tensor));
    boolean shortRows =
        Axes.columns(tensor, inputFirst) < TensorRoles.MIN_COLUMNS && !roles.isAlone();
    boolean transposed = inputFirst != shortRows;
    if (shortRows && !(transpose.isEmpty() && roles.isWorthTurning(tensor))) {
      copy(qualified, tensor, "short rows");
      return;
    }
    long columns = Axes.columns(tensor, transposed);
    long rows = tensor.elements() / columns;
    if (columns > RowFormat.MAX_COLUMNS || rows > Integer.MAX_VALUE) {
      throw tensor.problem(
          Text.format(
              "has %d rows of %d weights, and the limits are %d rows and %d weights in a row",
              rows, columns, Integer.MAX_VALUE, RowFormat.MAX_COLUMNS),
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
            roles.of(tensor),
            rates.stream().mapToDouble(QuantizeOptions.BitsFor::bits).reduce((first, last) -> last),
            // A calibration is of the inputs, which such rows do not run along.
            shortRows
                ? null
                : calibration.moments(tensor, qualified, (int) columns, roles.isAlone())));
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

  private List<Glob> matching(List<Glob> globs, String name, String qualified) {
    return globs.stream().filter(glob -> matches(glob, name, qualified)).toList();
  }

  private boolean matches(Glob glob, String name, String qualified) {
    boolean matches = glob.matches(name) || glob.matches(qualified);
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
