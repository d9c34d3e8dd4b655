package dev.latq.internal.trellis;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Any rows of a band, from its stored bytes. Kernel: trellis/decode.cl. */
final class TrellisDecode {
  private static final int GROUP = TrellisCode.GROUP;

  /** Fields are read eight bytes at a time, so this many more follow a band's bytes. */
  private static final int SLACK = 24;

  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private final byte[] labels;
  private final byte[] levels;

  TrellisDecode(TrellisCode code) {
    labels = code.labels();
    levels = code.values();
  }

  /** A copy of a band's bytes that {@link #rows} can read. */
  static byte[] withSlack(Band band, ByteBuffer packed) {
    byte[] bytes = new byte[band.bytes() + SLACK];
    packed.get(0, bytes, 0, band.bytes());
    return bytes;
  }

  /** Writes row {@code first + i} to the start of {@code values[i]}. */
  void rows(Band band, byte[] bytes, int first, int count, short[][] values) {
    int[] windows = statesBefore(band, bytes, first);
    for (int row = first; row < first + count; row++) {
      int start = (int) band.rowStart(row);
      int plainBits = band.code().bits(row) - 1;
      advance(windows, bytes, start, row);
      for (int p = 0; p < band.kept(); p += 8) {
        long fields = (long) LONGS.get(bytes, start + windows.length / 8 + p / 8 * plainBits);
        for (int i = p, end = Math.min(p + 8, band.kept()); i < end; i++, fields >>= plainBits) {
          int label = labels[windows[Band.position(i, -row)] & (labels.length - 1)];
          values[row - first][i] =
              levels[TrellisCode.index(plainBits + 1, (int) fields, label) & 255];
        }
      }
    }
  }

  /** Shifts a row's coded bits into each diagonal's window. */
  private static void advance(int[] windows, byte[] bytes, int start, int row) {
    for (int first = 0; first < windows.length; first += GROUP) {
      int byPosition = (int) (long) LONGS.get(bytes, start + first / 8) & 0xffff;
      int byDiagonal = (byPosition | byPosition << GROUP) >> (row % GROUP);
      for (int i = 0; i < GROUP; i++) {
        windows[first + i] = windows[first + i] << 1 | (byDiagonal >> i & 1);
      }
    }
  }

  /** Per diagonal, the coded bits before a row, back along its ring. */
  private static int[] statesBefore(Band band, byte[] bytes, int first) {
    int[] states = new int[band.width()];
    int fold = band.fold();
    for (int tick = first - band.code().memory(); tick < first; tick++) {
      int row = Math.floorMod(tick, band.rows());
      int start = (int) band.rowStart(row);
      if (tick >= 0) {
        advance(states, bytes, start, row);
        continue;
      }
      for (int diagonal = 0; diagonal < states.length; diagonal++) {
        int ring = diagonal & -fold;
        int before =
            Math.floorMod(
                diagonal - ring + Math.floorDiv(tick, band.rows()),
                Math.min(fold, states.length - ring));
        int position = Band.position(ring + before, row);
        states[diagonal] =
            states[diagonal] << 1 | (bytes[start + position / 8] >> (position % 8) & 1);
      }
    }
    return states;
  }
}
