package dev.latq.internal.batch.restore;

import dev.latq.internal.batch.Part;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.Companion;
import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.batch.model.Marker;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.output.ArrayWriter;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.batch.plan.OtherFiles;
import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.Links;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.format.numpy.NpyHeader;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Restores a quantized file or folder to floats. */
public final class Dequantization {
  private static final Logger LOG = LoggerFactory.getLogger(Dequantization.class);
  private static final int BUFFER_BYTES = 1 << 18;

  /** A tensor in the type that it will have, and the tensors of the latq file that fill it. */
  private record Restored(TensorLayout layout, List<TensorLayout> parts) {}

  /** A file to write: its header, then these tensors. */
  private record FloatFile(LatqFile source, ByteBuffer header, List<Restored> tensors) {
    List<TensorLayout> layouts() {
      return tensors.stream().map(Restored::layout).toList();
    }

    long dataBytes() {
      return layouts().stream().mapToLong(TensorLayout::originalBytes).sum();
    }
  }

  private final Path path;
  private final @Nullable DType dtype;
  private final Map<String, FloatFile> files = new LinkedHashMap<>();
  private final List<Companion> companions = new ArrayList<>();

  private Dequantization(LatqModel model, Path path, @Nullable DType dtype) {
    this.path = path;
    this.dtype = dtype;
    boolean npy = !model.model().isFolder() && QuantizeOptions.hasExtension(path, ".npy");
    if (!model.model().isFolder()
        && Stream.of(".npz", ".gguf", ".pt", ".pth")
            .anyMatch(extension -> QuantizeOptions.hasExtension(path, extension))) {
      throw Problems.of(
          path, "latq does not write this format", "End the name in .safetensors or .npy.");
    }
    if (!npy) {
      Output.warnOfExtension(
          path,
          model.model().isFolder() ? "a folder of safetensors files" : "a safetensors file",
          ".safetensors");
    }
    model.files().forEach((name, file) -> files.put(name, npy ? npy(file) : safetensors(file)));
    companions.addAll(model.model().companions());
    for (Model.Component component : model.model().components()) {
      Marker.remove(companions, component);
      if (component.index() != null) {
        Map<String, List<TensorLayout>> shards = new LinkedHashMap<>();
        for (Model.Shard shard : component.shards()) {
          shards.put(shard.name(), Objects.requireNonNull(files.get(shard.name())).layouts());
        }
        companions.add(Companion.index(component.index(), shards));
      }
    }
  }

  /**
   * Writes the model in {@code input} to {@code path}.
   *
   * @param dtype the type of the quantized tensors; null for the one that each had
   */
  public static void run(
      Path input,
      Path path,
      @Nullable DType dtype,
      boolean force,
      Supplier<MatrixEngine> matrices,
      Progress.Listener listener) {
    try (LatqModel model = LatqModel.open(input)) {
      new Dequantization(model, path, dtype).run(model.model(), force, matrices, listener);
    }
  }

  private void run(
      Model model, boolean force, Supplier<MatrixEngine> matrices, Progress.Listener listener) {
    List<String> names = new ArrayList<>(files.keySet());
    companions.forEach(companion -> names.add(companion.name()));
    Output output = model.output(path, names, Part.WHOLE, force);
    output.requireApartFrom(model.paths());
    long dataBytes = files.values().stream().mapToLong(FloatFile::dataBytes).sum();
    long bytes =
        dataBytes
            + files.values().stream().mapToLong(file -> file.header.limit()).sum()
            + companions.stream().mapToLong(Companion::bytes).sum();
    Progress progress = new Progress(listener, dataBytes);
    Staging.writeAll(
        output,
        bytes,
        staging -> {
          TensorDecoder decoder = new TensorDecoder(matrices.get(), progress);
          int target = 0;
          for (FloatFile file : files.values()) {
            try (FileChannel channel = staging.channel(target++)) {
              write(file, channel, decoder, progress);
            }
          }
          for (Companion companion : companions) {
            companion.writeTo(staging.staged(target++));
          }
          progress.finish();
        });
    OtherFiles.removeStale(output, names);
    LOG.info("wrote {} ({})", path, Text.bytes(bytes));
  }

  private DType restoredType(Links.Whole whole) {
    TensorLayout part = whole.parts().get(0);
    return part.matrix() != null && dtype != null ? dtype : part.dtype();
  }

  private static Restored restored(Links.Whole whole, DType type) {
    return new Restored(new TensorLayout(whole.name(), type, whole.shape(), null), whole.parts());
  }

  private FloatFile safetensors(LatqFile file) {
    // Wider types go first, so that each tensor is aligned for a reader that maps the file.
    List<Restored> tensors =
        file.wholes().stream()
            .map(whole -> restored(whole, restoredType(whole)))
            .sorted(Comparator.comparingInt(tensor -> -tensor.layout.dtype().bits()))
            .toList();
    List<SafetensorsHeader.Entry> entries =
        tensors.stream()
            .map(Restored::layout)
            .map(t -> new SafetensorsHeader.Entry(t.name(), t.dtype(), t.shape()))
            .toList();
    byte[] header = new SafetensorsHeader(entries, file.metadata()).toBytes();
    return new FloatFile(file, ByteBuffer.wrap(header), tensors);
  }

  private FloatFile npy(LatqFile file) {
    String cure = "End the output's name in .safetensors.";
    List<Links.Whole> wholes = file.wholes();
    if (wholes.size() != 1) {
      throw Problems.of(
          path, "a .npy file holds one tensor, but the input has " + wholes.size(), cure);
    }
    DType type = restoredType(wholes.get(0));
    if (type == DType.BF16 && dtype != DType.BF16) {
      LOG.info("writing float32, because NumPy has no bfloat16");
      type = DType.F32;
    }
    if (!NpyHeader.supports(type)) {
      throw Problems.of(path, "a .npy file cannot hold " + type, cure);
    }
    byte[] header = NpyHeader.toBytes(type, wholes.get(0).shape());
    return new FloatFile(file, ByteBuffer.wrap(header), List.of(restored(wholes.get(0), type)));
  }

  private static void write(
      FloatFile file, FileChannel channel, TensorDecoder decoder, Progress progress)
      throws IOException {
    long position = file.header.limit();
    for (Restored tensor : file.tensors) {
      DType type = tensor.layout.dtype();
      for (TensorLayout part : tensor.parts) {
        String name = part.name();
        long bytes = type.byteLength(part.shape());
        progress.begin(name, bytes);
        MatrixLayout matrix = part.matrix();
        if (matrix == null) {
          copy(file.source.copied(name), type, channel, position);
        } else {
          int turnedRows = Matrices.turnedRows(part.shape(), matrix.transposed());
          boolean fits =
              decoder.write(file.source.matrix(name), turnedRows, type, channel, position);
          if (!fits && part.dtype() != type) {
            LOG.warn(
                "tensor {} has values beyond 65504, which f16 clips; bf16 and f32 hold them",
                Problems.quote(name));
          }
        }
        position += bytes;
      }
    }
    ArrayWriter.write(channel, 0, file.header.duplicate());
  }

  /** Copies a tensor's bytes, or widens bfloat16 for NumPy. */
  private static void copy(Tensor tensor, DType type, FileChannel channel, long position)
      throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(BUFFER_BYTES, tensor.byteLength()));
    for (long done = 0; done < tensor.byteLength(); done += buffer.limit()) {
      buffer.clear().limit((int) Math.min(buffer.capacity(), tensor.byteLength() - done));
      tensor.read(done, buffer);
      if (type == tensor.dtype()) {
        ArrayWriter.write(channel, position + done, buffer.flip());
      } else {
        byte[] wide = new byte[2 * buffer.limit()];
        for (int i = 0; i < buffer.limit(); i += 2) {
          buffer.get(i, wide, 2 * i + 2, 2);
        }
        ArrayWriter.write(channel, position + 2 * done, ByteBuffer.wrap(wide));
      }
    }
  }
}
