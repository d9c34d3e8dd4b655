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
import dev.latq.internal.format.container.Links;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.format.names.TensorKind;
import dev.latq.internal.matrix.RowSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Decides what becomes of each tensor, and refuses what cannot be done. */
public final class Planner {

  private static final Logger LOG = LoggerFactory.getLogger(Planner.class);

  private final QuantizeOptions options;
  private final Model model;
  private final Calibration calibration;
  private final Patterns patterns;
  private final List<Weight> weights = new ArrayList<>();
  private final List<Fate> fates = new ArrayList<>();

  /** Of all tensors but those that are left out, and twins. */
  private final Map<Tensor, Treatments.Treatment> treatments = new HashMap<>();

  public Planner(QuantizeOptions options, Model model, Calibration calibration) {
    this.options = options;
    this.model = model;
    this.calibration = calibration;
    patterns = new Patterns(options);
  }

  public Plan plan() {
    fates.addAll(Fates.of(model));
    model.components().forEach(this::sort);
    patterns.check();
    calibration.checkCoverage();
    return plan(Rates.choose(options, List.copyOf(weights), this::fileBytes));
  }

  private long fileBytes(List<Scheme> schemes) {
    return plan(schemes.stream().map(scheme -> new Rates.Choice(scheme, "")).toList())
        .weightFileBytes();
  }

  private Plan plan(List<Rates.Choice> choices) {
    Map<Tensor, Plan.Item> coded = new HashMap<>();
    for (int i = 0; i < weights.size(); i++) {
      coded.put(weights.get(i).tensor(), coded(weights.get(i), choices.get(i)));
    }
    List<Plan.WeightFile> files = new ArrayList<>();
    List<Companion> companions = new ArrayList<>(model.companions());
    for (Model.Component component : model.components()) {
      Map<String, List<TensorLayout>> layouts = new LinkedHashMap<>();
      for (Model.Shard shard : component.shards()) {
        Plan.WeightFile file = file(component, shard, coded);
        layouts.put(shard.name(), file.layout().tensors());
        files.add(file);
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
    return new Plan(files, companions, List.copyOf(fates), options.provenance());
  }

  private Plan.WeightFile file(
      Model.Component component, Model.Shard shard, Map<Tensor, Plan.Item> coded) {
    List<Plan.Item> items = new ArrayList<>();
    Map<String, String> twins = new HashMap<>();
    Map<String, Integer> stacks = new HashMap<>();
    for (Tensor tensor : shard.file().tensors()) {
      Treatments.Treatment treatment = treatments.get(tensor);
      if (treatment instanceof Treatments.Copied copy) {
        items.add(copied(component.qualify(tensor.name()), tensor, copy.reason()));
      } else if (treatment instanceof Treatments.Coded code) {
        code.weights()
            .forEach(weight -> items.add(Objects.requireNonNull(coded.get(weight.tensor()))));
        code.twins().forEach(twin -> twins.put(twin.name(), tensor.name()));
        if (!code.weights().get(0).tensor().equals(tensor)) {
          stacks.put(tensor.name(), code.weights().size());
        }
      }
    }
    List<TensorLayout> stored = items.stream().map(Plan.Item::layout).toList();
    FileLayout layout =
        new FileLayout(
            shard.path(),
            stored,
            new Links(twins, stacks),
            metadata(shard.file()),
            options.provenance());
    return new Plan.WeightFile(shard.name(), layout, items);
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
                shard
                    .file()
                    .remarks()
                    .forEach(remark -> patterns.match(remark.tensor(), component)));
    Treatments decided = new Treatments(model, component, tensors, patterns, calibration);
    for (Tensor tensor : tensors) {
      Treatments.Treatment treatment = decided.of(tensor);
      if (treatment != null) {
        treatments.put(tensor, treatment);
      }
      if (treatment instanceof Treatments.Coded code) {
        weights.addAll(code.weights());
        for (Tensor twin : code.twins()) {
          fates.add(Fate.shared(component.qualify(twin.name()), component.qualify(tensor.name())));
        }
      }
    }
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
                            && patterns.match(tensor.name(), component).keep().isEmpty()));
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
      fates.add(new Fate(component.qualify(tensor.name()), Fate.Kind.LEFT_OUT, "optimizer state"));
    }
    return leftOut.getOrDefault(false, List.of());
  }

  private static Map<String, String> metadata(TensorFile file) {
    Map<String, String> metadata = new HashMap<>(file.metadata());
    if (file.format() == TensorFile.Format.PYTORCH) {
      // Some releases of transformers load no safetensors file without it.
      metadata.putIfAbsent("format", "pt");
    }
    return metadata;
  }

  private static Plan.Item coded(Weight weight, Rates.Choice choice) {
    String note = choice.note();
    RowSource moments = weight.evidence().moments();
    if (moments != null) {
      note += (note.isEmpty() ? "" : ", ") + "calibrated";
    }
    Scheme scheme = choice.scheme();
    return new Plan.Item(
        weight.name(), weight.tensor(), weight.layout(scheme), scheme, moments, note);
  }

  private Plan.Item copied(String qualified, Tensor tensor, String reason) {
    TensorLayout layout = new TensorLayout(tensor.name(), tensor.dtype(), tensor.shape(), null);
    return new Plan.Item(qualified, tensor, layout, options.scheme, null, reason);
  }
}
