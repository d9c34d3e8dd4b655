package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.TrellisStages;
import dev.latq.internal.trellis.Band;
import dev.latq.internal.trellis.TrellisSearch;

record TwinTrellisStages(TwinSession twin) implements TrellisStages {
  @Override
  public void transpose(Band band, In rotated, Out columns) {
    twin.both("trellis transpose", side -> side.trellis().transpose(band, rotated, columns));
    twin.compare(columns, 2, band.width(), band.rows());
  }

  @Override
  public void search(
      Band band,
      TrellisSearch search,
      int firstLane,
      int lanes,
      In input,
      int pitch,
      Out codes,
      Out values) {
    twin.both(
        "trellis search",
        side -> side.trellis().search(band, search, firstLane, lanes, input, pitch, codes, values));
    if (firstLane + lanes == band.width()) {
      twin.compare(codes, 1, band.width(), band.rows());
      twin.compare(values, 2, band.width(), band.rows());
    }
  }

  @Override
  public void pack(Band band, In codes, Out packed) {
    twin.both("trellis pack", side -> side.trellis().pack(band, codes, packed));
    twin.compare(packed, 1, 1, band.bytes());
  }

  @Override
  public void decode(Band band, In packed, int first, int count, Out values) {
    twin.both("trellis decode", side -> side.trellis().decode(band, packed, first, count, values));
    twin.compare(values, 2, count, band.width());
  }

  @Override
  public void arrange(Band band, In packed, Panels panels, int firstRow) {
    twin.both(
        "trellis arrange",
        side -> side.trellis().arrange(band, packed, twin.of(side, panels), firstRow));
  }
}
