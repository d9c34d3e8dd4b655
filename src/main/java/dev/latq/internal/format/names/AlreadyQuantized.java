package dev.latq.internal.format.names;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** Knows other tools' quantized models by their tensors, so that codes never pass for weights. */
public final class AlreadyQuantized {
  /** The end of a tensor's name, and the tool that writes it. */
  private static final List<Map.Entry<String, String>> MARKS =
      List.of(
          Map.entry(".qweight", "GPTQ or AWQ"),
          Map.entry(".qzeros", "GPTQ or AWQ"),
          Map.entry(".weight.absmax", "bitsandbytes"),
          Map.entry(".quant_state.bitsandbytes__nf4", "bitsandbytes"),
          Map.entry(".quant_state.bitsandbytes__fp4", "bitsandbytes"),
          Map.entry(".SCB", "bitsandbytes"),
          Map.entry(".weight_packed", "compressed-tensors"),
          Map.entry(".q_weight", "EXL2"),
          Map.entry(".trellis", "EXL3"),
          Map.entry(".W_q", "HQQ"));

  /** The end of the name of packed codes, and the end of the name of their scales. */
  private static final List<Map.Entry<String, String>> SCALED_CODES =
      List.of(
          Map.entry("weight", "weight_scale"),
          Map.entry("weight", "weight_scale_inv"),
          Map.entry("weight", "scales"),
          Map.entry("weight", "scale"),
          Map.entry("_blocks", "_scales"));

  private AlreadyQuantized() {}

  public static void refuse(Map<String, Tensor> tensors) {
    for (Tensor tensor : tensors.values()) {
      String name = tensor.name();
      for (Map.Entry<String, String> mark : MARKS) {
        if (name.endsWith(mark.getKey()) || mark.getKey().substring(1).equals(name)) {
          throw refusal(tensor.file(), mark.getValue(), "tensor " + Problems.quote(name));
        }
      }
      if (tensor.dtype().isWeight() || tensor.dtype().isFp8()) {
        continue;
      }
      for (Map.Entry<String, String> pair : SCALED_CODES) {
        int stem = name.length() - pair.getKey().length();
        if (name.endsWith(pair.getKey())
            && tensors.containsKey(name.substring(0, stem) + pair.getValue())) {
          throw refusal(
              tensor.file(),
              tensor.dtype() + " codes and scales",
              "tensor " + Problems.quote(name));
        }
      }
    }
  }

  public static LatqException refusal(Path file, String method, String evidence) {
    return Problems.of(
        file,
        "the model is already quantized, with " + method + " (see " + evidence + ")",
        "A second quantization would add to the damage: use the original F32, F16 or BF16 model.");
  }
}
