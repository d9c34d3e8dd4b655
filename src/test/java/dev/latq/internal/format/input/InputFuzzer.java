package dev.latq.internal.format.input;

import dev.latq.LatqException;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.calibration.CalibrationFile;
import dev.latq.internal.format.folder.ModelConfig;
import dev.latq.internal.format.folder.ShardIndex;
import dev.latq.internal.format.names.Axes;
import dev.latq.internal.format.names.TensorRoles;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** The target of gradle-free-scripts/fuzz: any bytes give a result or a LatqException. */
public final class InputFuzzer {
  private static String fuzzedParser;
  private static Path scratch;

  private InputFuzzer() {}

  public static void fuzzerInitialize(String[] arguments) throws IOException {
    fuzzedParser = arguments[0];
    scratch = Files.createTempFile("latq-fuzz", "");
  }

  public static void fuzzerTestOneInput(byte[] input) throws IOException {
    accepts(fuzzedParser, input, scratch);
  }

  public static void fuzzerTearDown() throws IOException {
    Files.delete(scratch);
  }

  static boolean accepts(String parser, byte[] input, Path file) throws IOException {
    Files.write(file, parser.equals("pickle") ? Inputs.checkpoint(input) : input);
    if (parser.equals("json")) {
      boolean index = succeeds(() -> ShardIndex.read(file));
      boolean config = succeeds(() -> ModelConfig.read(file));
      return succeeds(() -> ModelConfig.withoutQuantization(file)) && (index || config);
    }
    boolean calibration = parser.matches("gguf|safetensors") && succeeds(() -> calibrate(file));
    return succeeds(() -> readEnds(file)) || calibration;
  }

  private static void calibrate(Path path) {
    try (CalibrationFile file = CalibrationFile.open(path)) {
      file.names()
          .forEach(name -> file.find(name).ifPresent(entry -> entry.moments().floats(0, 1)));
    }
  }

  private static void readEnds(Path path) {
    try (TensorFile file = TensorFiles.open(path)) {
      TensorRoles roles = new TensorRoles(file.tensors(), List.of(), false);
      Axes axes = new Axes("", file.tensors());
      for (Tensor tensor : file.tensors()) {
        if (roles.reasonNeverToCode(tensor) == null && roles.reasonToSpare(tensor) == null) {
          Axes.columns(tensor, axes.isInputFirst(tensor));
          roles.of(tensor);
        }
        int length = (int) Math.min(tensor.byteLength(), 999);
        tensor.read(0, ByteBuffer.allocate(length));
        tensor.read(tensor.byteLength() - length, ByteBuffer.allocate(length));
      }
    }
  }

  private static boolean succeeds(Runnable work) {
    try {
      work.run();
      return true;
    } catch (LatqException refusal) {
      if (refusal.getMessage().chars().anyMatch(Character::isISOControl)) {
        throw new AssertionError("a message holds a control character", refusal);
      }
      return false;
    }
  }
}
