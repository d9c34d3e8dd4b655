package dev.latq.internal.rows;

/**
 * One group of every row in a tensor: coordinate c of row r is at first + c * stride + r * pitch.
 */
public record GroupView(int rows, int depth, int first, int stride, int pitch) {
  public int at(int row, int coordinate) {
    return first + coordinate * stride + row * pitch;
  }

  /** The shape of a tensor that holds this group alone. */
  public Planes alone() {
    return new Planes(rows, 1, depth);
  }
}
