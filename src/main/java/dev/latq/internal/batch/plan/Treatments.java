package dev.latq.internal.batch.plan;

import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.names.Axes;
import dev.latq.internal.format.names.TensorRole;
import dev.latq.internal.format.names.TensorRoles;
import dev.latq.internal.matrix.RowFormat;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides for each tensor of a component whether it is copied or coded, and along which axis. */
final class Treatments {
  /** What becomes of a tensor. */
  sealed interface Treatment {}

  record Copied(String reason) implements Treatment {}

  /**
   * @param weights the tensor itself, or else each matrix of its stack
   * @param twins the tensors that are equal to it, and get no codes of their own
   */
  record Coded(List<Weight> weights, List<Tensor> twins) implements Treatment {}

  private final Model.Component component;
  private final Patterns patterns;
  private final Calibration calibration;
  private final Axes axes;
  private final boolean foreign;
  private TensorRoles roles;
  private final Map<Tensor, List<Tensor>> twins;
  private final Set<Tensor> repeated = new HashSet<>();

  Treatments(
      Model model,
      Model.Component component,
      List<Tensor> tensors,
      Patterns patterns,
      Calibration calibration) {
    this.component = component;
    this.patterns = patterns;
    this.calibration = calibration;
    List<String> architectures = component.config().architectures();
    boolean alone = !model.isFolder() && tensors.size() == 1;
    axes = new Axes(component.config().modelType().orElse(""), tensors);
    foreign = model.isSentenceModule(component);
    roles = new TensorRoles(tensors, architectures, alone);
    // Among loose tensors, of no known model, only tables are taken to be tied.
    twins =
        Twins.among(
            tensors.stream()
                .filter(tensor -> reasonToCopy(tensor) == null && !hasParts(tensor))
                .filter(tensor -> !architectures.isEmpty() || isTable(tensor))
                .toList(),
            this::canShare);
    twins.values().forEach(repeated::addAll);
    if (!repeated.isEmpty()) {
      // So the plan is that of the same model with each weight stored once.
      List<Tensor> distinct = tensors.stream().filter(t -> !repeated.contains(t)).toList();
      roles = new TensorRoles(distinct, architectures, alone);
    }
  }

  /** Null for a twin, which is part of another tensor's treatment. */
  @Nullable Treatment of(Tensor tensor) {
    if (repeated.contains(tensor)) {
      return null;
    }
    String reason = twins.containsKey(tensor) ? null : reasonToCopy(tensor);
    if (reason != null) {
      patterns.noteCopied(matches(tensor));
      return new Copied(reason);
    }
    List<Tensor> others = twins.getOrDefault(tensor, List.of());
    if (!hasParts(tensor)) {
      List<Tensor> all = Stream.concat(Stream.of(tensor), others.stream()).toList();
      return new Coded(List.of(weight(all, all)), others);
    }
    return new Coded(
        IntStream.range(0, Math.toIntExact(tensor.shape().get(0)))
            .mapToObj(index -> weight(List.of(tensor), List.of(tensor.part(index))))
            .toList(),
        others);
  }

  private Patterns.Matches matches(Tensor tensor) {
    return patterns.match(tensor.name(), component);
  }

  private @Nullable String reasonToCopy(Tensor tensor) {
    Patterns.Matches matches = matches(tensor);
    String reason = matches.keep().isEmpty() ? roles.reasonNeverToCode(tensor) : "--keep";
    if (reason == null && matches.rates().isEmpty()) {
      reason = foreign ? "module of sentence-transformers" : roles.reasonToSpare(tensor);
    }
    if (reason == null
        && hasShortRows(tensor)
        && !(matches.transpose().isEmpty() && roles.isWorthTurning(tensor))) {
      return "short rows";
    }
    return reason;
  }

  /** A calibration has seen the product, where names and shapes only suggest it. */
  private boolean isInputFirst(Tensor tensor) {
    return Axes.canTurn(tensor)
        && (!matches(tensor).transpose().isEmpty()
            || calibration.isInputFirst(tensor, component).orElse(axes.isInputFirst(tensor)));
  }

  private boolean hasShortRows(Tensor tensor) {
    return Axes.columns(tensor, isInputFirst(tensor)) < TensorRoles.MIN_COLUMNS && !roles.isAlone();
  }

  /** A tensor has one set of column scales, so experts with their own inputs are coded apart. */
  private boolean hasParts(Tensor tensor) {
    return Axes.isStack(tensor)
        && tensor.elements() / tensor.shape().get(0) >= TensorRoles.MIN_WEIGHTS
        && calibration.isByExpert(tensor, component);
  }

  private boolean isTable(Tensor tensor) {
    return roles.of(tensor) == TensorRole.EMBEDDING || roles.of(tensor) == TensorRole.HEAD;
  }

  private boolean canShare(Tensor one, Tensor other) {
    OptionalDouble bits = matches(one).bits();
    OptionalDouble otherBits = matches(other).bits();
    return isInputFirst(one) == isInputFirst(other)
        && (bits.isEmpty() || otherBits.isEmpty() || bits.equals(otherBits))
        && !calibration.differs(one, other, component);
  }

  /**
   * @param wholes a tensor of the model and its twins
   * @param coded the same, or one matrix of that stack
   */
  private Weight weight(List<Tensor> wholes, List<Tensor> coded) {
    Tensor whole = wholes.get(0);
    Tensor tensor = coded.get(0);
    boolean inputFirst = isInputFirst(whole);
    boolean shortRows = hasShortRows(whole);
    boolean transposed = inputFirst != shortRows;
    long columns = Axes.columns(whole, transposed);
    long rows = tensor.elements() / columns;
    if (columns > RowFormat.MAX_COLUMNS || rows > Integer.MAX_VALUE) {
      throw tensor.problem(
          Text.format(
              "has %d rows of %d weights, and the limits are %d rows and %d weights in a row",
              rows, columns, Integer.MAX_VALUE, RowFormat.MAX_COLUMNS),
          "Reshape it, code it along the other axis with --transpose, or copy it with --keep.");
    }
    wholes.forEach(each -> patterns.noteCoded(matches(each), transposed));
    boolean head = wholes.stream().anyMatch(each -> roles.of(each) == TensorRole.HEAD);
    // Moments are of the inputs, and say nothing of rows that run along the outputs.
    boolean alongInputs =
        !shortRows && calibration.isInputFirst(whole, component).orElse(inputFirst) == inputFirst;
    return new Weight(
        component.qualify(tensor.name()),
        tensor,
        (int) rows,
        (int) columns,
        transposed,
        head ? TensorRole.HEAD : roles.of(whole),
        wholes.stream().flatMapToDouble(each -> matches(each).bits().stream()).findFirst(),
        alongInputs
            ? calibration.evidence(coded, component, (int) columns, roles.isAlone())
            : calibration.withoutMoments(coded, component));
  }
}
