package dev.latq.internal.format.input;

import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.names.AlreadyQuantized;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** What can be settled only with all files of a model in view. */
public final class Shards {
  /** Marks latq's own files, whose tensors are to be seen exactly as they are stored. */
  private static final String LATQ_KEY = "latq.version";

  private Shards() {}

  /**
   * Opens the files, checks them against each other, and joins FP8 codes with their scales.
   *
   * @param promised the tensors that an index lists
   * @param fp8Tile the block of an FP8 scale, or empty if no configuration gives it
   */
  public static List<TensorFile> open(
      List<Path> paths, Collection<String> promised, List<Long> fp8Tile) {
    List<TensorFile> shards = new ArrayList<>();
    try {
      boolean ours = false;
      for (Path path : paths) {
        TensorFile shard = TensorFiles.openAsStored(path);
        shards.add(shard);
        ours |= shard.metadata().containsKey(LATQ_KEY);
      }
      if (ours) {
        return shards;
      }
      Map<String, Tensor> tensors = byName(shards);
      AlreadyQuantized.refuse(tensors);
      for (String name : promised) {
        if (!tensors.containsKey(name)) {
          throw Problems.of(
              paths.get(0).resolveSibling(""),
              "the index lists tensor " + Problems.quote(name) + ", which no shard holds",
              "Download the index and the shards again, from one revision.");
        }
      }
      return withScalesApplied(shards, tensors, fp8Tile);
    } catch (RuntimeException e) {
      shards.forEach(TensorFile::close);
      throw e;
    }
  }

  private static Map<String, Tensor> byName(List<TensorFile> shards) {
    Map<String, Tensor> tensors = new LinkedHashMap<>();
    for (TensorFile shard : shards) {
      for (Tensor tensor : shard.tensors()) {
        Tensor earlier = tensors.put(tensor.name(), tensor);
        if (earlier != null) {
          throw tensor.problem(
              "is also in " + earlier.file(),
              "If these are two models, name one file in place of the folder.");
        }
      }
    }
    return tensors;
  }

  private static List<TensorFile> withScalesApplied(
      List<TensorFile> shards, Map<String, Tensor> tensors, List<Long> fp8Tile) {
    Map<Tensor, Tensor> scaled = new HashMap<>();
    Set<Tensor> consumed = new HashSet<>();
    for (Tensor codes : tensors.values()) {
      Tensor scales = ScaledFp8.scalesOf(codes, tensors).orElse(null);
      if (scales != null) {
        scaled.put(codes, ScaledFp8.apply(codes, scales, fp8Tile));
        consumed.add(scales);
      }
    }
    if (scaled.isEmpty()) {
      return shards;
    }
    List<TensorFile> result = new ArrayList<>();
    for (TensorFile shard : shards) {
      result.add(
          shard.withTensors(
              shard.tensors().stream()
                  .filter(tensor -> !consumed.contains(tensor))
                  .map(tensor -> scaled.getOrDefault(tensor, tensor))
                  .toList()));
    }
    return result;
  }
}
