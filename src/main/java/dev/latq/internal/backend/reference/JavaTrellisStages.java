package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.TrellisStages;
import dev.latq.internal.trellis.Band;
import dev.latq.internal.trellis.TrellisCode;
import dev.latq.internal.trellis.TrellisSearch;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.Arrays;

/** Rings are searched side by side; the rest goes row by row. */
final class JavaTrellisStages implements TrellisStages {
  private static final int RINGS_PER_TASK = 8;
  private static final int ROWS_PER_TASK = 64;

  private final Memory memory;

  JavaTrellisStages(Memory memory) {
    this.memory = memory;
  }

  @Override
  public void transpose(Band band, In rotated, Out columns) {
    int width = band.width();
    ShortBuffer in = memory.in(rotated).asShortBuffer();
    ShortBuffer out = memory.out(columns, 2 * width * band.rows()).asShortBuffer();
    parallel(
        width / TrellisCode.GROUP,
        group -> {
          for (int row = 0; row < band.rows(); row++) {
            for (int p = group * TrellisCode.GROUP; p < (group + 1) * TrellisCode.GROUP; p++) {
              out.put(p * band.rows() + row, in.get(row * width + p));
            }
          }
        });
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
    int rows = band.rows();
    int fold = band.fold();
    ShortBuffer in = memory.in(input).asShortBuffer();
    ByteBuffer codesOut = memory.out(codes, band.width() * rows);
    ShortBuffer valuesOut = memory.out(values, 2 * band.width() * rows).asShortBuffer();
    byte[] labels = band.code().labels();

    int taskLanes = RINGS_PER_TASK * fold;
    parallel(
        (lanes + taskLanes - 1) / taskLanes,
        task -> {
          TrellisViterbi viterbi = new TrellisViterbi(search, fold * rows);
          int end = firstLane + Math.min(lanes, (task + 1) * taskLanes);
          for (int first = firstLane + task * taskLanes; first < end; first += fold) {
            int steps = Math.min(fold, end - first) * rows;
            for (int step = 0; step < steps; step++) {
              int row = step % rows;
              int position = Band.position(first + step / rows, row);
              int bits = band.code().bits(row);
              TrellisSearch.Cells cells = search.cells(bits);
              int x = in.get((position - firstLane) * pitch + row);
              viterbi.set(step, bits, position < band.kept() ? cells.of(x) : cells.count());
            }
            int[] windows = viterbi.closedPath(steps);
            for (int step = 0; step < steps; step++) {
              int row = step % rows;
              int position = Band.position(first + step / rows, row);
              int nearest = viterbi.nearest(step, labels[windows[step]] & 255);
              codesOut.put(position * rows + row, (byte) (nearest | (windows[step] & 1)));
              valuesOut.put(position * rows + row, (short) (nearest >> 8));
            }
          }
        });
  }

  @Override
  public void pack(Band band, In codes, Out packed) {
    ByteBuffer in = memory.in(codes);
    ByteBuffer out = memory.out(packed, band.bytes());
    parallel(
        band.rows(),
        row -> {
          int plainBits = band.code().bits(row) - 1;
          int start = (int) band.rowStart(row);
          byte[] bytes = new byte[(int) band.rowStart(row + 1) - start];
          for (int p = 0; p < band.width(); p++) {
            int code = in.get(p * band.rows() + row);
            setBits(bytes, p, code & 1);
            setBits(bytes, band.width() + p * plainBits, code >> 1);
          }
          out.put(start, bytes);
        });
  }

  private static void setBits(byte[] bytes, int firstBit, int value) {
    for (int rest = value << (firstBit % 8), at = firstBit / 8; rest != 0; rest >>= 8, at++) {
      bytes[at] |= (byte) rest;
    }
  }

  @Override
  public void decode(Band band, In packed, int first, int count, Out values) {
    TrellisDecode decode = new TrellisDecode(band.code());
    byte[] bytes = copy(band, packed);
    ShortBuffer out = memory.out(values, 2 * count * band.width()).asShortBuffer();
    parallel(
        (count + ROWS_PER_TASK - 1) / ROWS_PER_TASK,
        task -> {
          int top = task * ROWS_PER_TASK;
          short[][] rows = new short[Math.min(ROWS_PER_TASK, count - top)][band.width()];
          decode.rows(band, bytes, first + top, rows.length, rows);
          for (int i = 0; i < rows.length; i++) {
            out.put((top + i) * band.width(), rows[i]);
          }
        });
  }

  @Override
  public void arrange(Band band, In packed, Panels panels, int firstRow) {
    ((TrellisRows) panels).put(firstRow, copy(band, packed));
  }

  private byte[] copy(Band band, In packed) {
    return Arrays.copyOf(memory.in(packed).array(), band.bytes() + TrellisDecode.SLACK);
  }
}
