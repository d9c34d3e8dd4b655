package dev.latq.internal.format.input;

import static dev.latq.internal.format.Inputs.entry;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.format.ByteSource;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.StridedView;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import dev.latq.internal.matrix.RowSource;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StreamingTest {
  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({"1, 9", "9, 1", "3000, 70", "70, 3000", "40000, 3"})
  void transposesAnyRunOfRows(int rows, int columns) throws IOException {
    float[] stored = new float[rows * columns];
    float[] expected = new float[stored.length];
    for (int i = 0; i < stored.length; i++) {
      stored[i] = (float) i;
      expected[i % rows * columns + i / rows] = (float) i;
    }
    Path path =
        Inputs.write(
            folder.resolve("m"), Inputs.bytesOf(stored), entry("w", DType.F32, columns, rows));
    try (TensorFile file = TensorFiles.open(path)) {
      RowSource source = Matrices.of(file.tensors().get(0), rows, columns, true);
      for (int[] run : new int[][] {{0, rows}, {rows / 3, rows / 2}, {rows - 1, 1}}) {
        assertThat(source.floats(run[0], run[1]))
            .isEqualTo(Arrays.copyOfRange(expected, run[0] * columns, (run[0] + run[1]) * columns));
      }
    }
  }

  @Test
  void gathersAnyStrides() {
    Random random = new Random(5);
    byte[] storage = new byte[1 << 21];
    random.nextBytes(storage);
    ByteSource stored = (offset, into) -> into.put(storage, (int) offset, into.remaining());
    for (int trial = 0; trial < 300; trial++) {
      int size = 1 << random.nextInt(4);
      long[] sizes = random.longs(1 + random.nextInt(4), 1, 11).toArray();
      long[] strides =
          Arrays.stream(sizes).map(s -> random.nextInt(1 << random.nextInt(13))).toArray();
      ByteBuffer expected =
          ByteBuffer.allocate(size * (int) Arrays.stream(sizes).reduce(1, (a, b) -> a * b));
      for (long element = 0; expected.hasRemaining(); element++) {
        long at = 0;
        long rest = element;
        for (int axis = sizes.length - 1; axis >= 0; rest /= sizes[axis--]) {
          at += rest % sizes[axis] * strides[axis];
        }
        expected.put(storage, (int) at * size, size);
      }
      int from = random.nextInt(expected.capacity());
      int length = 1 + random.nextInt(expected.capacity() - from);
      assertThat(StridedView.of(stored, size, sizes, strides).bytes(from, length))
          .isEqualTo(expected.slice(from, length));
    }
  }

  @Test
  void readsTheEndOfATensorOfSixGibibytes() throws IOException {
    Path path = folder.resolve("sparse");
    SafetensorsHeader header =
        new SafetensorsHeader(List.of(entry("w", DType.F32, 3 << 19, 1024)), Map.of());
    try (RandomAccessFile sparse = new RandomAccessFile(path.toFile(), "rw")) {
      sparse.write(header.toBytes());
      sparse.seek(sparse.length() + header.dataLength() - 4);
      sparse.write(Inputs.bytesOf(7));
    }
    try (TensorFile file = TensorFiles.open(path)) {
      Tensor tensor = file.tensors().get(0);
      assertThat(Matrices.of(tensor, 3 << 19, 1024, false).floats((3 << 19) - 1, 1)).endsWith(0, 7);
      assertThat(Matrices.of(tensor, 3 << 19, 1024, true).floats((3 << 19) - 1, 1)).endsWith(0, 7);
    }
  }

  @Test
  void outlivesInterruptsButNotClosing() throws Exception {
    TensorFile file = TensorFiles.open(Path.of("test-data", "sample.safetensors"));
    Tensor tensor = file.find("layers.0.up.weight").orElseThrow();
    byte[] expected = Inputs.content(tensor);
    FutureTask<Boolean> reads =
        new FutureTask<>(
            () -> {
              boolean right = true;
              for (int i = 0; i < 2000; i++) {
                right &= Arrays.equals(Inputs.content(tensor), expected);
              }
              return right && Thread.interrupted();
            });
    Thread victim = new Thread(reads);
    victim.start();
    while (!reads.isDone()) {
      victim.interrupt();
      assertThat(Arrays.equals(Inputs.content(tensor), expected)).isTrue();
    }
    assertThat(reads.get()).isTrue();
    file.close();
    assertThatThrownBy(() -> Inputs.content(tensor)).isInstanceOf(IllegalStateException.class);
  }

  @Test
  void noticesAFileThatShrinks() throws IOException {
    Path path = Inputs.write(folder.resolve("m"), entry("w", DType.F32, 100));
    try (TensorFile file = TensorFiles.open(path)) {
      Files.write(path, new byte[10]);
      assertThatThrownBy(() -> Inputs.content(file.tensors().get(0)))
          .hasMessageContaining("changed");
    }
  }

  @Test
  void narrowsDoublesOrNamesTheOneThatIsTooLarge() throws IOException {
    byte[] data = Inputs.buffer(16).putDouble(0.1).putDouble(-1e39).array();
    try (TensorFile file =
        TensorFiles.open(Inputs.write(folder.resolve("m"), data, entry("w", DType.F64, 2, 1)))) {
      RowSource source = Matrices.of(file.tensors().get(0), 2, 1, false);
      assertThat(source.floats(0, 1)).containsExactly(0.1f);
      assertThatThrownBy(() -> source.floats(0, 2))
          .isInstanceOf(LatqException.class)
          .hasMessageContaining("'w' holds -1.0E39 at index 1");
    }
  }
}
