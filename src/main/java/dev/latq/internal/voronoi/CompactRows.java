package dev.latq.internal.voronoi;

import dev.latq.Lattice;
import dev.latq.internal.device.Heap;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.HeapPanels;
import dev.latq.internal.product.NativeInts;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * The layout for undithered E8: as large as voronoi/compact.cl, and decoded with no search.
 *
 * <p>With Y = 2^bits at least q, a coordinate of a codeword is 2 * field + odd - Y, plus a jump for
 * one coordinate of its block. A nibble holds which, and in its top bit whether it goes down. At
 * most one coordinate leaves [-Y, Y), and jumps by 2Y. If none of the last seven does, coordinate 0
 * jumps by Y, which lets it cover [-2Y, 2Y). The low bits of a block's fields have a known parity,
 * so that of field 0 is flipped to store {@code odd}.
 *
 * <p>A row is a list of words, and each word of all rows lies in one run. The low half of a word
 * belongs to the first block of a group, and the high half to the second. Fields are cut into
 * {@link Slice slices} of 4, 2 or 1 bits, so that four of them, a quad, never straddle a half.
 */
final class CompactRows extends HeapPanels {
  /** Bits {@code low} to {@code low + width - 1} of every field, from word {@code start} on. */
  record Slice(int low, int width, int start) {
    /** Group g has quads 2g and 2g + 1. */
    int word(int quad) {
      return start + quad * width / 4;
    }

    int shift(int quad) {
      return quad * width % 4 * 4;
    }
  }

  /** From this many vectors on, decoding the rows into a tile once pays. */
  private static final int TILED = 48;

  final VoronoiCode code;
  final int bits;
  final List<Slice> slices = new ArrayList<>();

  /** By index, the multiplier; and by index and coordinate, what a value loses to the centre. */
  final int[] multipliers = new int[VoronoiCode.MAX_MULTIPLIERS];

  final int[] offsets = new int[8 * VoronoiCode.MAX_MULTIPLIERS];
  final boolean shifted;

  private final int groups;
  private final int indexBits;
  private final int jumpsStart;
  private final int indicesStart;
  private final int rowWords;
  private final NativeInts words;

  static boolean holds(VoronoiCode code) {
    return code.lattice() == Lattice.E8 && code.groupBlocks() == 2 && code.centreJustBelowOrigin();
  }

  CompactRows(RowFormat rowFormat, int rows) {
    super(rowFormat, rows);
    code = (VoronoiCode) rowFormat.code();
    groups = rowFormat.groups();
    indexBits = code.indexBits();
    shifted = code.shifted();
    bits = 32 - Integer.numberOfLeadingZeros(code.q() - 1);
    Arrays.setAll(multipliers, code::multiplier);
    Arrays.setAll(offsets, i -> VoronoiCode.offset(multipliers[i / 8], code.centre().get(i % 8)));
    int start = 0;
    for (int low = 0; low < bits; ) {
      int width = Math.min(4, Integer.highestOneBit(bits - low));
      slices.add(new Slice(low, width, start));
      low += width;
      start += (groups * width + 1) / 2;
    }
    jumpsStart = start;
    indicesStart = jumpWord(groups - 1) + 1;
    rowWords = indexWord(groups - 1) + 1;
    words = new NativeInts(Math.multiplyExact(rowWords, rows));
  }

  int jumpWord(int group) {
    return jumpsStart + group / 4;
  }

  static int jumpShift(int group) {
    return group % 4 * 4;
  }

  int indexWord(int group) {
    return indicesStart + group / (32 / indexBits);
  }

  int indexShift(int group) {
    return group % (32 / indexBits) * indexBits;
  }

  /** Copies one word of a run of rows. */
  void get(int word, int firstRow, int[] into, int count) {
    words.get(word * rows() + firstRow, into, count);
  }

  /** A worker that puts a panel's worth of decoded rows into a layout. */
  static final class Arranger {
    private int[] panel = {};
    private final int[] run = new int[ROWS];

    /**
     * Takes up to a panel of the planes' rows from {@code first} on, to {@code firstRow + first}.
     */
    void arrange(
        CompactRows target,
        Planes planes,
        ByteBuffer points,
        ByteBuffer indices,
        int first,
        int firstRow) {
      int count = Math.min(ROWS, planes.rows() - first);
      panel = panel.length < ROWS * target.rowWords ? new int[ROWS * target.rowWords] : panel;
      Arrays.fill(panel, 0, ROWS * target.rowWords, 0);
      for (int row = 0; row < count; row++) {
        for (int group = 0; group < planes.groups(); group++) {
          int at = (first + row) * planes.groups() + group;
          for (int block = 0; block < 2; block++) {
            putBlock(
                target,
                points,
                at + 8 * block * planes.stride(),
                planes.stride(),
                row,
                group,
                16 * block);
          }
          panel[ROWS * target.indexWord(group) + row] |=
              indices.get(at) << target.indexShift(group);
        }
      }
      for (int word = 0; word < target.rowWords; word++) {
        System.arraycopy(panel, ROWS * word, run, 0, count);
        target.words.put(word * target.rows() + firstRow + first, run, count);
      }
    }

    private void putBlock(
        CompactRows target, ByteBuffer points, int at, int stride, int row, int group, int half) {
      int y = 1 << target.bits;
      int head = points.getShort(2 * at);
      int jump = 0;
      long fields = 0;
      for (int i = 1; i < 8; i++) {
        int raised = points.getShort(2 * (at + i * stride)) + y;
        jump |= (raised & -2 * y) == 0 ? 0 : i | (raised >> 31 & 8);
        fields |= (long) (raised >> 1 & (y - 1)) << (8 * i);
      }
      if (jump == 0) {
        jump = head >> 31 & 8;
        // A jump by Y leaves the field of the coordinate itself, not of that plus Y.
        fields |= head >> 1 & (y - 1);
        fields ^= target.bits == 1 ? 1 : 0;
      } else {
        fields |= (head + y) >> 1 & (y - 1);
      }
      fields ^= head & 1;
      panel[ROWS * target.jumpWord(group) + row] |= jump << (half + jumpShift(group));
      for (int s = 0; s < target.slices.size(); s++) {
        Slice slice = target.slices.get(s);
        for (int quad = 2 * group; quad < 2 * group + 2; quad++) {
          int bytes =
              (int) (fields >>> (quad % 2 * 32)) >>> slice.low
                  & ((1 << slice.width) - 1) * 0x01010101;
          int pairs =
              (bytes | bytes >>> (8 - slice.width)) & ((1 << (2 * slice.width)) - 1) * 0x00010001;
          int packed = (pairs | pairs >>> (16 - 2 * slice.width)) & 0xffff;
          panel[ROWS * slice.word(quad) + row] |= packed << (half + slice.shift(quad));
        }
      }
    }
  }

  @Override
  public void decode(int firstRow, int count, short[][] values) {
    int kept = rowFormat().kept();
    int[] stored = new int[count];
    int[] jumps = new int[count];
    int[] indices = new int[count];
    // Per row and coordinate of a block: its field in both blocks.
    int[] fields = new int[8 * count];
    for (int group = 0; group < groups; group++) {
      Arrays.fill(fields, 0);
      for (int s = 0; s < slices.size(); s++) {
        for (int quad = 2 * group; quad < 2 * group + 2; quad++) {
          get(slices.get(s).word(quad), firstRow, stored, count);
          addQuad(slices.get(s), quad, stored, fields);
        }
      }
      get(jumpWord(group), firstRow, jumps, count);
      get(indexWord(group), firstRow, indices, count);
      for (int row = 0; row < count; row++) {
        int index = indices[row] >>> indexShift(group) & ((1 << indexBits) - 1);
        decodeGroup(
            fields, 8 * row, jumps[row] >>> jumpShift(group), index, values[row], group, kept);
      }
    }
  }

  private static void addQuad(Slice slice, int quad, int[] stored, int[] fields) {
    int mask = ((1 << slice.width) - 1) * 0x00010001;
    for (int row = 0; row < stored.length; row++) {
      int four = stored[row] >>> slice.shift(quad);
      for (int i = 0; i < 4; i++) {
        fields[8 * row + quad % 2 * 4 + i] |= (four >>> (i * slice.width) & mask) << slice.low;
      }
    }
  }

  private void decodeGroup(
      int[] fields, int first, int jumps, int index, short[] values, int group, int kept) {
    int odd = 0;
    for (int i = 0; i < 8; i++) {
      odd ^= fields[first + i] & 0x00010001;
    }
    fields[first] ^= odd ^ (bits == 1 ? jumpsAtHead(jumps) : 0);
    int m = multipliers[index];
    for (int half = 0; half < 32; half += 16) {
      int base = (odd >> half & 1) - (1 << bits);
      int start = half / 2 * groups + group;
      for (int i = 0, at = start; i < 8 && at < kept; i++, at += groups) {
        values[at] =
            (short) (m * (2 * (fields[first + i] >> half & 255) + base) - offsets[8 * index + i]);
      }
      int which = jumps >> half & 7;
      if (start + which * groups < kept) {
        int jump = (which == 0 ? m : 2 * m) << bits;
        values[start + which * groups] += (short) ((jumps >> half & 8) == 0 ? jump : -jump);
      }
    }
  }

  /** In each half, 1 if coordinate 0 jumps. With fields of one bit that changes their parity. */
  static int jumpsAtHead(int jumps) {
    return ~(jumps | jumps >>> 1 | jumps >>> 2) & 0x00010001;
  }

  @Override
  protected void multiplyFast(
      Heap heap, ShortBuffer operand, int vectors, boolean inShorts, Dots dots) {
    if (vectors >= (inShorts ? TILED / 3 : TILED)) {
      super.multiplyFast(heap, operand, vectors, inShorts, dots);
      return;
    }
    int height = taskRows(CompactDots.MOST_ROWS);
    heap.spares(CompactDots.class, CompactDots::new)
        .parallel(
            (rows() + height - 1) / height,
            (worker, task) ->
                worker.multiply(this, task * height, height, operand, vectors, inShorts, dots));
  }

  @Override
  public long bytes() {
    return 4L * rowWords * rows();
  }

  @Override
  public void close() {
    words.free();
  }
}
