package dev.latq.internal.format.folder;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.Floats;
import dev.latq.internal.format.Remark;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.Shards;
import dev.latq.internal.format.names.TensorKind;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The tensors of a {@link WeightSet}, open to be compared with another's. Names and shapes cannot
 * tell a copy from a second model, so values are compared too, at a few places in each tensor.
 */
final class Contents implements AutoCloseable {
  private static final int PLACES = 16;
  private static final int PLACE_VALUES = 256;

  /** So many first values are left in their place by a permutation or a split of rows. */
  private static final int START_VALUES = 16;

  final WeightSet set;
  private final List<TensorFile> files;
  private final List<Tensor> tensors;
  private final Map<String, List<Tensor>> byName = new HashMap<>();
  private final Map<Tensor, double[]> starts = new HashMap<>();

  Contents(WeightSet set, List<Long> fp8Tile) {
    this.set = set;
    files = Shards.open(set.entryPoints(), List.of(), fp8Tile, false);
    tensors =
        files.stream()
            .flatMap(file -> file.tensors().stream())
            .filter(tensor -> !TensorKind.OPTIMIZER.fits(tensor))
            .toList();
    for (Tensor tensor : tensors) {
      spellings(tensor)
          .forEach(name -> byName.computeIfAbsent(name, key -> new ArrayList<>()).add(tensor));
    }
  }

  /** A name may have gained a first part, such as "transformer" or "state_dict". */
  private static Stream<String> spellings(Tensor tensor) {
    String rest = tensor.name().substring(tensor.name().indexOf('.') + 1);
    return Stream.of(tensor.name(), rest.contains(".") ? rest : tensor.name()).distinct();
  }

  boolean isLatq() {
    return files.stream().anyMatch(Shards::isLatq);
  }

  boolean isFromFp8() {
    return files.get(0).isFromFp8();
  }

  boolean isArray() {
    return files.stream().anyMatch(file -> file.format() == TensorFile.Format.NPY);
  }

  boolean holdsArrays() {
    return files.stream().anyMatch(file -> !file.tensors().isEmpty()) || hasLostArrays();
  }

  boolean hasLostArrays() {
    return files.stream()
        .flatMap(file -> file.remarks().stream())
        .anyMatch(remark -> remark.kind() == Remark.Kind.LOST);
  }

  /** Whether its arrays, if it holds any, are all an optimizer's. */
  boolean isOptimizerState() {
    return tensors.isEmpty() && !hasLostArrays();
  }

  long elements() {
    return tensors.stream().mapToLong(Tensor::elements).sum();
  }

  /**
   * Whether the other holds each tensor, apart from the precision and from what a loader rebuilds.
   */
  boolean isCopyOf(Contents other) {
    return !hasLostArrays()
        && every(
            other,
            tensor -> {
              Predicate<Tensor> same = theirs -> isSame(tensor, other, theirs);
              // A tied weight is stored under either name, or both.
              return other.namesakes(tensor).anyMatch(same)
                  || (isTelling(tensor) && other.tensors.stream().anyMatch(same));
            });
  }

  /** Whether the other has a tensor of each name and size. */
  boolean isVersionOf(Contents other) {
    return every(
        other,
        tensor ->
            other.namesakes(tensor).anyMatch(theirs -> theirs.elements() == tensor.elements()));
  }

  private boolean every(Contents other, Predicate<Tensor> held) {
    return tensors.stream().anyMatch(tensor -> !TensorKind.BUFFER.fits(tensor))
        && tensors.stream()
            .allMatch(
                tensor ->
                    (TensorKind.BUFFER.fits(tensor) && other.namesakes(tensor).findAny().isEmpty())
                        || held.test(tensor));
  }

  /** Whether most tensors have other names, but begin as one of the others' does. */
  boolean isConversionOf(List<Contents> others) {
    List<Tensor> telling = tensors.stream().filter(this::isTelling).toList();
    long renamed =
        telling.stream()
            .filter(
                tensor ->
                    others.stream()
                        .noneMatch(
                            other ->
                                other
                                    .namesakes(tensor)
                                    .anyMatch(theirs -> theirs.name().equals(tensor.name()))))
            .filter(
                tensor ->
                    others.stream()
                        .anyMatch(
                            other ->
                                other.tensors.stream()
                                    .anyMatch(theirs -> startsAlike(tensor, other, theirs))))
            .count();
    return 2 * renamed > telling.size();
  }

  private Stream<Tensor> namesakes(Tensor tensor) {
    return spellings(tensor).flatMap(name -> byName.getOrDefault(name, List.of()).stream());
  }

  /** Ones and zeros are found in any model. */
  private boolean isTelling(Tensor tensor) {
    return tensor.dtype().isWeight() && Arrays.stream(start(tensor)).distinct().count() > 2;
  }

  private double[] start(Tensor tensor) {
    return starts.computeIfAbsent(
        tensor, t -> values(t, 0, (int) Math.min(START_VALUES, t.elements())));
  }

  private boolean startsAlike(Tensor mine, Contents other, Tensor theirs) {
    return theirs.dtype().isWeight()
        && agree(start(mine), other.start(theirs), tolerance(mine, other, theirs));
  }

  private boolean isSame(Tensor mine, Contents other, Tensor theirs) {
    boolean floats = mine.dtype().isWeight() && theirs.dtype().isWeight();
    if (mine.elements() != theirs.elements()
        || (floats ? !startsAlike(mine, other, theirs) : mine.dtype() != theirs.dtype())) {
      return false;
    }
    long size = floats ? mine.elements() : mine.byteLength();
    int count = (int) Math.min(PLACE_VALUES, size);
    for (int place = 0; place < PLACES && count > 0 && (place == 0 || count < size); place++) {
      long at = (size - count) * place / (PLACES - 1);
      if (floats
          ? !agree(
              values(mine, at, count), values(theirs, at, count), tolerance(mine, other, theirs))
          : !mine.source().bytes(at, count).equals(theirs.source().bytes(at, count))) {
        return false;
      }
    }
    return true;
  }

  /** The relative error of a rounding to the coarser of two types. */
  private double tolerance(Tensor mine, Contents other, Tensor theirs) {
    if (isFromFp8() != other.isFromFp8()) {
      return 0x1p-3;
    } else if (mine.dtype() == theirs.dtype()) {
      return 0;
    }
    List<DType> types = List.of(mine.dtype(), theirs.dtype());
    return types.contains(DType.BF16) ? 0x1p-8 : types.contains(DType.F16) ? 0x1p-11 : 0x1p-24;
  }

  private static boolean agree(double[] one, double[] other, double tolerance) {
    if (tolerance == 0 || one.length != other.length) {
      return Arrays.equals(one, other);
    }
    double largest = 0;
    double difference = 0;
    for (int i = 0; i < one.length; i++) {
      if (Double.compare(one[i], other[i]) != 0) {
        difference = Math.max(difference, Math.abs(one[i] - other[i]));
      }
      largest = Double.isFinite(one[i]) ? Math.max(largest, Math.abs(one[i])) : largest;
    }
    // The last term is the step of float16 near zero.
    return difference <= 2 * tolerance * largest + 0x1p-24;
  }

  private static double[] values(Tensor tensor, long first, int count) {
    int size = tensor.dtype().bytes();
    ByteBuffer bytes = ByteBuffer.allocate(count * size).order(ByteOrder.LITTLE_ENDIAN);
    tensor.read(first * size, bytes);
    return IntStream.range(0, count)
        .mapToDouble(i -> Floats.get(tensor.dtype(), bytes, i))
        .toArray();
  }

  @Override
  public void close() {
    files.forEach(TensorFile::close);
  }
}
