package dev.latq.internal.format.input;

import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Resources;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.gguf.GgufReader;
import dev.latq.internal.format.numpy.NpyReader;
import dev.latq.internal.format.pytorch.CheckpointReader;
import dev.latq.internal.format.safetensors.SafetensorsReader;
import dev.latq.internal.format.zip.ZipArchive;
import java.nio.file.Path;
import java.util.List;

/** Opens weight files of any format. */
public final class TensorFiles {
  private TensorFiles() {}

  public static TensorFile open(Path path) {
    return Shards.open(List.of(path), List.of(), List.of(), true).get(0);
  }

  public static TensorFile openAsStored(Path path) {
    return openAsStored(path, true);
  }

  static TensorFile openAsStored(Path path, boolean checksums) {
    Resources resources = new Resources(checksums);
    try {
      InputFile file = resources.open(path);
      return switch (Signatures.formatOf(file)) {
        case SAFETENSORS -> SafetensorsReader.read(file, resources);
        case NPY -> NpyReader.read(file, resources);
        case GGUF -> GgufReader.read(file, resources);
        case NPZ, PYTORCH -> readArchive(new ZipArchive(file, resources), resources);
      };
    } catch (RuntimeException e) {
      resources.close();
      throw e;
    }
  }

  private static TensorFile readArchive(ZipArchive zip, Resources resources) {
    return CheckpointReader.pickleOf(zip)
        .map(pickle -> CheckpointReader.read(zip, pickle, resources))
        .orElseGet(() -> NpyReader.readArchive(zip, resources));
  }
}
