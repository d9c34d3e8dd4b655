package dev.latq.internal.rows;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.matrix.RowFormat;

/**
 * The shape of coded rows on a device: coordinate c of group g of row r is at c * stride + r *
 * groups + g. Neighbouring lanes or work-items thus hold neighbouring groups, whatever the rows'
 * length. A code that does not spread its groups has one plane, which holds whole rows.
 *
 * @param depth coordinates per group
 */
public record Planes(int rows, int groups, int depth) {
  public static Planes of(RowFormat rowFormat, int rows) {
    int size = rowFormat.code().groupSize();
    return rowFormat.code().spreadsGroups()
        ? new Planes(rows, rowFormat.groups(), size)
        : new Planes(rows, rowFormat.groups() * size, 1);
  }

  /** One plane of whole rows, whatever the code. */
  public static Planes flat(RowFormat rowFormat, int rows) {
    return new Planes(rows, rowFormat.kept(), 1);
  }

  public int count() {
    return rows * groups;
  }

  /** An odd number of 64s, so that the planes fall into different cache sets. */
  public int stride() {
    return ((count() + 63) & -64) | 64;
  }

  public int size() {
    return depth * stride();
  }

  /** A tensor with a row for each plane. */
  public DeviceTensor take(Scratch scratch, ElementType type) {
    return scratch.take(type, depth, count(), stride());
  }

  /** As planesOf in rows/planes.cl takes them. */
  public int[] shape() {
    return new int[] {rows, groups, depth, stride()};
  }

  /** The plane of scale indices. */
  public Planes indices() {
    return new Planes(rows, groups, 1);
  }

  /** Where one group of each row is. */
  public GroupView group(int group) {
    return new GroupView(rows, depth, group, stride(), groups);
  }

  /** Where a position of a rotated row is. */
  public int at(int row, int position) {
    return position / groups * stride() + row * groups + position % groups;
  }
}
