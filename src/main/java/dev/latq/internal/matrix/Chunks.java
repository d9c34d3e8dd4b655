package dev.latq.internal.matrix;

/** Rows cut into chunks of {@code height}. */
public record Chunks(int rows, int height) {
  /** Fits every device's largest buffer and a CPU's cache, and keeps launches short. */
  private static final int WEIGHTS = 1 << 21;

  /** More rows would overflow a column's sum of squares. */
  private static final int MAX_ROWS = 4096;

  /** The cut depends on the shape alone: sums over chunks must not differ between devices. */
  public static Chunks of(int rows, int columns) {
    return new Chunks(rows, Math.min(MAX_ROWS, WEIGHTS / columns));
  }

  /** The same for coded rows, where a chunk is a band if the code has those. */
  public static Chunks of(int rows, RowFormat rowFormat) {
    return rowFormat.bandRows() == 1
        ? of(rows, rowFormat.columns())
        : new Chunks(rows, rowFormat.bandRows());
  }

  public int count() {
    return rows == 0 ? 0 : (rows - 1) / height + 1;
  }

  public int first(int chunk) {
    return chunk * height;
  }

  public int size(int chunk) {
    return Math.min(height, rows - chunk * height);
  }

  public Run run(int chunk) {
    return new Run(first(chunk), size(chunk));
  }

  /** Names the first NaN or infinity of a row in which a kernel saw one. */
  public static NonFiniteException nonFinite(RowSource source, int row) {
    float[] values = source.floats(row, 1);
    int column = 0;
    while (column < values.length - 1 && Float.isFinite(values[column])) {
      column++;
    }
    return new NonFiniteException(row, column, values[column]);
  }
}
