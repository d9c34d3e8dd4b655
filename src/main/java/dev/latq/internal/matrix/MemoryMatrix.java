package dev.latq.internal.matrix;

import java.util.List;

/** A coded matrix on the heap, in chunks, so that it may be larger than one array. */
public final class MemoryMatrix implements CodedMatrix {
  private static final int CHUNK_BYTES = 1 << 22;

  private final MatrixHeader header;
  private final List<CodedRows> chunks;

  /** All chunks but the last have the same number of rows. */
  public MemoryMatrix(MatrixHeader header, List<CodedRows> chunks) {
    this.header = header;
    this.chunks = List.copyOf(chunks);
  }

  public static MemoryMatrix copyOf(CodedMatrix matrix) {
    MatrixHeader header = matrix.header();
    int step = header.rowFormat().rowsIn(CHUNK_BYTES);
    CodedRows[] chunks = new CodedRows[(header.rows() - 1) / step + 1];
    for (int i = 0; i < chunks.length; i++) {
      chunks[i] = matrix.read(i * step, Math.min(step, header.rows() - i * step));
    }
    return new MemoryMatrix(header, List.of(chunks));
  }

  @Override
  public MatrixHeader header() {
    return header;
  }

  @Override
  public CodedRows read(int firstRow, int count) {
    int step = chunks.get(0).rows();
    if (firstRow % step == 0 && count == chunks.get(firstRow / step).rows()) {
      return chunks.get(firstRow / step);
    }
    RowFormat rowFormat = header.rowFormat();
    int indices = rowFormat.indexBytes();
    CodedRows rows = rowFormat.allocate(count);
    for (int done = 0; done < count; ) {
      CodedRows chunk = chunks.get((firstRow + done) / step);
      int from = (firstRow + done) % step;
      int run = Math.min(count - done, step - from);
      System.arraycopy(
          chunk.digits(),
          (int) rowFormat.digitBytes(from),
          rows.digits(),
          (int) rowFormat.digitBytes(done),
          (int) rowFormat.digitBytes(run));
      System.arraycopy(
          chunk.indices(), from * indices, rows.indices(), done * indices, run * indices);
      System.arraycopy(chunk.means(), from, rows.means(), done, run);
      System.arraycopy(chunk.scales(), from, rows.scales(), done, run);
      done += run;
    }
    return rows;
  }
}
