package dev.latq.internal.batch.tokens;

import dev.latq.internal.batch.output.ArrayWriter;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.numpy.NpyHeader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.ObjIntConsumer;
import java.util.stream.Stream;

/** A float32 .npy file with a row of logits for each position. It appears whole or not at all. */
public final class LogitsFile {
  private final Output output;

  /** Refuses, before any work, a file that exists or that is an input. */
  public LogitsFile(Path path, boolean force, Path folder, List<Path> otherInputs) {
    output = Output.file(path, force);
    List<Path> inputs = new ArrayList<>(otherInputs);
    try (Stream<Path> files = Files.list(folder)) {
      // An earlier result may well lie in the model's folder.
      files
          .filter(file -> Files.isRegularFile(file) && !file.toString().endsWith(".npy"))
          .forEach(inputs::add);
      output.requireApartFrom(inputs);
      Staging.requireRoom(output, 0);
    } catch (IOException e) {
      throw Output.cannotWrite(path, e);
    }
    Output.warnOfExtension(path, "a .npy file", ".npy");
  }

  /** The source hands every row, with its position, to the consumer that it is given. */
  public void write(int positions, int vocabulary, Consumer<ObjIntConsumer<float[]>> source) {
    byte[] header = NpyHeader.toBytes(DType.F32, List.of((long) positions, (long) vocabulary));
    Staging.writeAll(
        output,
        header.length + (long) positions * vocabulary * Float.BYTES,
        staging -> {
          try (FileChannel file = staging.channel(0)) {
            ArrayWriter writer = new ArrayWriter(file, header.length, vocabulary, DType.F32);
            source.accept(
                (logits, position) -> {
                  try {
                    writer.put(position, 0, 1, vocabulary, logits);
                  } catch (IOException e) {
                    throw Output.cannotWrite(output.path(), e);
                  }
                });
            ArrayWriter.write(file, 0, ByteBuffer.wrap(header));
          }
        });
  }
}
