package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.RowStages;
import dev.latq.internal.matrix.Rotation;

record TwinRowStages(TwinSession twin) implements RowStages {
  @Override
  public void normaliseAndRotate(
      FloatRows shape,
      In floats,
      int[] gains,
      Rotation rotation,
      Planes planes,
      int kept,
      int gain,
      Out statistics,
      Out rotated) {
    twin.both(
        "normalise",
        side ->
            side.rows()
                .normaliseAndRotate(
                    shape, floats, gains, rotation, planes, kept, gain, statistics, rotated));
    twin.compare(statistics, 4, shape.rows(), 3, 4);
    twin.enter("rotate");
    twin.compare(rotated, 2, planes);
  }

  @Override
  public void unrotate(
      Planes planes, In values, Rotation rotation, int kept, int shift, Out unrotated) {
    twin.both(
        "unrotate", side -> side.rows().unrotate(planes, values, rotation, kept, shift, unrotated));
    twin.compare(unrotated, 4, planes.rows(), rotation.columns, FloatRows.pitch(rotation.columns));
  }

  @Override
  public void restore(
      int rows, int columns, Buffer unrotated, int[] gains, In factors, Out floats) {
    twin.both(
        "restore", side -> side.rows().restore(rows, columns, unrotated, gains, factors, floats));
    twin.compare(floats, 4, rows, columns);
  }
}
