package dev.latq.internal.format.names;

import dev.latq.LatqException;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Map;
import java.util.Optional;

/** Knows other tools' quantized models by their tensors, so that codes never pass for weights. */
public final class AlreadyQuantized {
  private static final NameTable MARKS = new NameTable("quantized.tsv");

  private AlreadyQuantized() {}

  /** Refuses a name that is some tool's own, and integers that have scales beside them. */
  public static void refuse(Collection<Tensor> tensors) {
    Map<String, Tensor> scales = ScaleNames.scalesByOwner(tensors);
    for (Tensor tensor : tensors) {
      Optional<String> method = MARKS.labelOf(tensor.name());
      if (method.isEmpty() && mayBeCodes(tensor) && ScaleNames.hasScalesNearby(tensor, scales)) {
        method = Optional.of(tensor.dtype() + " codes and scales");
      }
      if (method.isPresent()) {
        throw refusal(tensor.file(), method.get(), "tensor " + Problems.quote(tensor.name()));
      }
    }
  }

  private static boolean mayBeCodes(Tensor tensor) {
    DType type = tensor.dtype();
    if (type.isWeight() || type.isFp8() || ScaleNames.isScales(tensor)) {
      return false;
    }
    return tensor.name().endsWith("weight")
        || (type != DType.BOOL
            && type.bits() <= Integer.SIZE
            && tensor.name().contains(".")
            && !TensorKind.MASK.fits(tensor)
            && (tensor.shape().size() > 1 || tensor.elements() >= TensorRoles.MIN_WEIGHTS));
  }

  public static LatqException refusal(Path file, String method, String evidence) {
    return Problems.of(
        file,
        "the model is already quantized, with " + method + " (see " + evidence + ")",
        "A second quantization would add to the damage: use the original F32, F16 or BF16 model.");
  }
}
