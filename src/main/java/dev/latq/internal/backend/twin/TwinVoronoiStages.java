package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;

record TwinVoronoiStages(TwinSession twin) implements VoronoiStages {
  @Override
  public void quantize(
      Planes planes, Search search, In input, Out digits, Out indices, Out values) {
    twin.both(
        "quantize",
        side -> side.voronoi().quantize(planes, search, input, digits, indices, values));
    twin.compare(indices, 1, planes.indices());
    twin.compare(values, 2, planes);
    twin.compare(digits, 1, planes);
  }

  @Override
  public void settle(
      Planes planes,
      int group,
      In groupDigits,
      In groupIndices,
      In groupValues,
      Out digits,
      Out indices,
      Out values) {
    twin.both(
        "settle",
        side ->
            side.voronoi()
                .settle(
                    planes,
                    group,
                    groupDigits,
                    groupIndices,
                    groupValues,
                    digits,
                    indices,
                    values));
    if (group == planes.groups() - 1) {
      twin.compare(indices, 1, planes.indices());
      twin.compare(values, 2, planes);
      twin.compare(digits, 1, planes);
    }
  }

  @Override
  public void pack(Planes planes, Radix radix, In digits, Out packed) {
    twin.both("pack", side -> side.voronoi().pack(planes, radix, digits, packed));
    twin.compare(packed, 1, planes.rows(), radix.bytes(planes.groups() * planes.depth()));
  }

  @Override
  public void unpack(Planes planes, Radix radix, In packed, Out digits) {
    twin.both("unpack", side -> side.voronoi().unpack(planes, radix, packed, digits));
    twin.compare(digits, 1, planes);
  }

  @Override
  public void decode(
      Planes planes, VoronoiCode code, In digits, In indices, Out points, Out values) {
    twin.both(
        "decode", side -> side.voronoi().decode(planes, code, digits, indices, points, values));
    twin.compare(points, 2, planes);
    twin.compare(values, 2, planes);
  }

  @Override
  public void arrange(
      Planes planes, In points, In indices, In values, Panels panels, int firstRow) {
    twin.both(
        "arrange",
        side ->
            side.voronoi()
                .arrange(planes, points, indices, values, twin.of(side, panels), firstRow));
  }
}
