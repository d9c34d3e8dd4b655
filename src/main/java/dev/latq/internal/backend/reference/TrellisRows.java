package dev.latq.internal.backend.reference;

import dev.latq.internal.matrix.Coding;
import dev.latq.internal.trellis.Band;
import dev.latq.internal.trellis.TrellisCode;

/** The layout for the trellis: each band's bytes as the file has them, decoded for each product. */
final class TrellisRows extends HeapPanels {
  private final TrellisDecode decode;
  private final byte[][] bands;

  TrellisRows(Coding coding, int rows) {
    super(coding, rows);
    decode = new TrellisDecode((TrellisCode) coding.code());
    bands = new byte[(rows - 1) / coding.bandRows() + 1][];
  }

  void put(int firstRow, byte[] band) {
    bands[firstRow / coding().bandRows()] = band;
  }

  @Override
  public long bytes() {
    return coding().digitBytes(rows()) + 12L * rows();
  }

  @Override
  public void decode(int firstRow, int count, short[][] values) {
    int height = coding().bandRows();
    int within = firstRow % height;
    Band band =
        Band.of(coding().code(), coding().kept(), Math.min(height, rows() - firstRow + within));
    decode.rows(band, bands[firstRow / height], within, count, values);
  }
}
