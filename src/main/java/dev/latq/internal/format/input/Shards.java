package dev.latq.internal.format.input;

import dev.latq.internal.format.Remark;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.names.AlreadyQuantized;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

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
   * @param checksums whether a zip member is checked, and so read whole, when it is first touched
   */
  public static List<TensorFile> open(
      List<Path> paths, Collection<String> promised, List<Long> fp8Tile, boolean checksums) {
    List<TensorFile> shards = new ArrayList<>();
    try {
      boolean ours = false;
      for (Path path : paths) {
        TensorFile shard = TensorFiles.openAsStored(path, checksums);
        shards.add(shard);
        ours |= isLatq(shard);
      }
      if (ours) {
        return shards;
      }
      Map<String, Tensor> tensors = byName(shards);
      AlreadyQuantized.refuse(tensors.values());
      String stale =
          "is listed in the index, but no shard holds it; the output's index will not list it";
      shards.set(
          0,
          shards
              .get(0)
              .with(
                  promised.stream()
                      .filter(name -> !tensors.containsKey(name))
                      .map(name -> new Remark(Remark.Kind.ASSUMED, name, stale))
                      .toList()));
      return Fp8Model.asFloats(shards, fp8Tile);
    } catch (RuntimeException e) {
      shards.forEach(TensorFile::close);
      throw e;
    }
  }

  public static boolean isLatq(TensorFile file) {
    return file.metadata().containsKey(LATQ_KEY);
  }

  private static Map<String, Tensor> byName(List<TensorFile> shards) {
    Map<String, Tensor> tensors = new LinkedHashMap<>();
    for (TensorFile shard : shards) {
      for (Tensor tensor : shard.tensors()) {
        Tensor earlier = tensors.put(tensor.name(), tensor);
        if (earlier != null) {
          throw tensor.problem(
              "is also in " + earlier.file(),
              "Download the shards again, from one revision, or name one file in place of the folder.");
        }
      }
    }
    return tensors;
  }
}
