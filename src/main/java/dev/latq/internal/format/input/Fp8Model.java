package dev.latq.internal.format.input;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Remark;
import dev.latq.internal.format.ShardName;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.names.AlreadyQuantized;
import dev.latq.internal.format.names.ScaleNames;
import dev.latq.internal.format.names.TensorRoles;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Turns all FP8 tensors of a model into floats, or none: nothing loads a model that is half done.
 */
final class Fp8Model {
  private static final String USE_ORIGINAL = "Use the model's BF16 original.";
  private static final Pattern FORMAT = Pattern.compile("\"format\"\\s*+:\\s*+\"([^\"]*+)\"");
  private static final int DECLARATION_BYTES = 4096;

  private final List<TensorFile> shards;
  private final List<Tensor> tensors;
  private final Map<Tensor, Tensor> floats = new HashMap<>();
  private final Set<Tensor> scales = new HashSet<>();

  private Fp8Model(List<TensorFile> shards, List<Tensor> tensors) {
    this.shards = shards;
    this.tensors = tensors;
  }

  /** The tile is the block that shares a scale, or empty if no configuration gives it. */
  static List<TensorFile> asFloats(List<TensorFile> shards, List<Long> tile) {
    List<Tensor> tensors = shards.stream().flatMap(shard -> shard.tensors().stream()).toList();
    List<Tensor> codes =
        tensors.stream().filter(tensor -> tensor.dtype().isFp8() && tensor.elements() > 0).toList();
    return codes.isEmpty() ? shards : new Fp8Model(shards, tensors).convert(codes, tile);
  }

  private List<TensorFile> convert(List<Tensor> codes, List<Long> tile) {
    Map<String, Tensor> byOwner = ScaleNames.scalesByOwner(tensors);
    List<Tensor> unscaled = new ArrayList<>();
    for (Tensor tensor : codes) {
      Tensor scale = ScaleNames.scalesOf(tensor, byOwner);
      // In a model that was simply cast, a parameter called scale is FP8 as all others are.
      if (scale != null && !(scale.dtype().isFp8() && scale.name().endsWith(".scale"))) {
        floats.put(tensor, ScaledFp8.apply(tensor, scale, tile));
        scales.add(scale);
      } else if (tensor.shape().size() > 1 && !ScaleNames.isZeroPoint(tensor)) {
        unscaled.add(tensor);
      }
    }
    refuseUnknownScales(codes);
    if (floats.isEmpty()
        && (unscaled.stream().allMatch(tensor -> tensor.elements() < TensorRoles.MIN_WEIGHTS)
            || mayLackScales(tile))) {
      return shards;
    }
    if (!floats.isEmpty() && !unscaled.isEmpty()) {
      throw unscaled
          .get(0)
          .problem(
              "holds FP8 codes without scales, though other tensors have theirs",
              "If this is one shard, name its folder. Else use the model's BF16 original.");
    }
    shards.forEach(Fp8Model::refuseOtherLayouts);
    return shards.stream().map(this::converted).toList();
  }

  /** Whatever lies beside codes and may change their value must be understood. */
  private void refuseUnknownScales(List<Tensor> codes) {
    Map<String, Tensor> layers = new HashMap<>();
    codes.stream()
        .filter(
            tensor ->
                floats.containsKey(tensor)
                    || (tensor.shape().size() > 1 && !ScaleNames.isSuspect(tensor)))
        .forEach(tensor -> layers.put(ScaleNames.layerOf(tensor), tensor));
    for (Tensor tensor : tensors) {
      if (scales.contains(tensor)
          || floats.containsKey(tensor)
          || !ScaleNames.isSuspect(tensor)
          || isUseless(tensor)
          || (tensor.dtype().isFp8() && tensor.name().endsWith(".scale"))) {
        continue;
      }
      String name = tensor.name().toLowerCase(Locale.ROOT);
      for (int end = name.length() - 1; end >= 0; end--) {
        Tensor owner =
            end == 0 || name.charAt(end) == '.' || name.charAt(end) == '_'
                ? layers.get(name.substring(0, end))
                : null;
        if (owner != null) {
          throw owner.problem(
              "holds FP8 codes, and latq does not know how " + tensor + " bears on them",
              USE_ORIGINAL);
        }
      }
    }
  }

  /** Whether there are signs that the codes were scaled, though no scales were found. */
  private boolean mayLackScales(List<Long> tile) {
    return !tile.isEmpty()
        || tensors.stream()
            .anyMatch(
                tensor ->
                    ScaleNames.isMarker(tensor)
                        || (!tensor.dtype().isFp8() && ScaleNames.isSuspect(tensor)))
        || shards.stream()
            .anyMatch(
                shard -> shard.metadata().keySet().stream().anyMatch(ScaleNames::isDeclaration))
        || ShardName.of(shards.get(0).files().get(0))
            .filter(name -> name.count() > shards.size())
            .isPresent();
  }

  /** ComfyUI's block formats may hold their scales in another order than their shape tells. */
  private static void refuseOtherLayouts(TensorFile shard) {
    List<String> declarations = new ArrayList<>();
    shard
        .metadata()
        .forEach((key, value) -> declarations.add(ScaleNames.isDeclaration(key) ? value : ""));
    for (Tensor tensor : shard.tensors()) {
      if (ScaleNames.isDeclaration(tensor.name()) && tensor.elements() > 0) {
        int length = (int) Math.min(tensor.byteLength(), DECLARATION_BYTES);
        declarations.add(ISO_8859_1.decode(tensor.source().bytes(0, length)).toString());
      }
    }
    for (String declaration : declarations) {
      for (Matcher format = FORMAT.matcher(declaration); format.find(); ) {
        if (!ScaleNames.isFp8Type(format.group(1))) {
          throw AlreadyQuantized.refusal(
              shard.files().get(0), Problems.quote(format.group(1)), "the format that it declares");
        }
      }
    }
  }

  private TensorFile converted(TensorFile shard) {
    List<Tensor> kept = new ArrayList<>();
    List<Remark> remarks = new ArrayList<>();
    for (Tensor tensor : shard.tensors()) {
      if (scales.contains(tensor)) {
        remarks.add(new Remark(Remark.Kind.DROPPED, tensor.name(), "FP8 scales, now applied"));
      } else if (isUseless(tensor)) {
        remarks.add(new Remark(Remark.Kind.DROPPED, tensor.name(), "of use only with FP8"));
      } else if (floats.containsKey(tensor)) {
        kept.add(floats.get(tensor));
      } else {
        kept.add(tensor.dtype().isFp8() ? WidenedFp8.of(tensor) : tensor);
      }
    }
    Map<String, String> metadata = new HashMap<>(shard.metadata());
    metadata.entrySet().removeIf(entry -> ScaleNames.isMetadata(entry.getKey(), entry.getValue()));
    return shard.withoutFp8(kept, metadata).with(remarks);
  }

  private static boolean isUseless(Tensor tensor) {
    return ScaleNames.isMarker(tensor) || (ScaleNames.isZeroPoint(tensor) && isZero(tensor));
  }

  private static boolean isZero(Tensor tensor) {
    boolean[] zero = {true};
    tensor
        .source()
        .forEachPiece(
            tensor.byteLength(),
            piece -> zero[0] &= piece.equals(ByteBuffer.allocate(piece.remaining())));
    return zero[0];
  }
}
