package dev.latq.internal.trellis;

import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.HeapPanels;

/** The layout for the trellis: each band's bytes as the file has them, decoded for each product. */
final class TrellisRows extends HeapPanels {
  private final TrellisDecode decode;
  private final byte[][] bands;

  TrellisRows(RowFormat rowFormat, int rows) {
    super(rowFormat, rows);
    decode = new TrellisDecode((TrellisCode) rowFormat.code());
    bands = new byte[(rows - 1) / rowFormat.bandRows() + 1][];
  }

  void put(int firstRow, byte[] band) {
    bands[firstRow / rowFormat().bandRows()] = band;
  }

  @Override
  public long bytes() {
    return rowFormat().digitBytes(rows());
  }

  @Override
  public void decode(int firstRow, int count, short[][] values) {
    int height = rowFormat().bandRows();
    int within = firstRow % height;
    Band band =
        Band.of(
            rowFormat().code(), rowFormat().kept(), Math.min(height, rows() - firstRow + within));
    decode.rows(band, bands[firstRow / height], within, count, values);
  }
}
