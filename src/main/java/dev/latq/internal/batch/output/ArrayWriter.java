package dev.latq.internal.batch.output;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.Floats;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;

/** Puts tiles of floats into a row-major matrix that lies in a file. */
public final class ArrayWriter {
  private static final int BUFFER_VALUES = 1 << 16;

  /** Transposing this many rows at once uses all of each cache line that it reads. */
  private static final int STRIP_ROWS = 16;

  private final FileChannel file;
  private final long start;
  private final long columns;
  private final DType dtype;
  private final ByteBuffer buffer;
  private long bufferStart;

  /** The matrix begins at byte {@code start}, and has rows of {@code columns}. */
  public ArrayWriter(FileChannel file, long start, long columns, DType dtype) {
    this.file = file;
    this.start = start;
    this.columns = columns;
    this.dtype = dtype;
    buffer = ByteBuffer.allocate(BUFFER_VALUES * dtype.bytes());
  }

  public static void write(FileChannel file, long position, ByteBuffer bytes) throws IOException {
    for (long at = position; bytes.hasRemaining(); ) {
      at += file.write(bytes, at);
    }
  }

  /** Writes a row-major tile whose first value is entry (row, column). */
  public void put(long row, long column, int height, int width, float[] tile) throws IOException {
    for (int i = 0; i < height; i++) {
      run((row + i) * columns + column, tile, i * width, width);
    }
    flush();
  }

  /** Writes a tile that is given column by column. */
  public void putTransposed(long row, long column, int height, int width, float[] tile)
      throws IOException {
    float[] strip = new float[Math.min(STRIP_ROWS, height) * width];
    for (int first = 0; first < height; first += STRIP_ROWS) {
      int count = Math.min(STRIP_ROWS, height - first);
      for (int j = 0; j < width; j++) {
        for (int i = 0; i < count; i++) {
          strip[i * width + j] = tile[j * height + first + i];
        }
      }
      for (int i = 0; i < count; i++) {
        run((row + first + i) * columns + column, strip, i * width, width);
      }
    }
    flush();
  }

  /** Runs that follow each other in the file share one write. */
  private void run(long index, float[] values, int offset, int count) throws IOException {
    long position = start + index * dtype.bytes();
    if (position != bufferStart + buffer.position()) {
      flush();
      bufferStart = position;
    }
    for (int done = 0; done < count; ) {
      int piece = Math.min(count - done, buffer.remaining() / dtype.bytes());
      Floats.put(values, offset + done, piece, dtype, buffer);
      done += piece;
      if (!buffer.hasRemaining()) {
        flush();
      }
    }
  }

  private void flush() throws IOException {
    write(file, bufferStart, buffer.flip());
    bufferStart += buffer.limit();
    buffer.clear();
  }
}
