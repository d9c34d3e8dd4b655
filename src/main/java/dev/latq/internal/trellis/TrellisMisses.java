package dev.latq.internal.trellis;

import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The tables of a search as trellis/viterbi.cl reads them. Labels are linear, so a vector of
 * butterflies has the labels of its first, each plus that of a lane. The table holds the misses of
 * each such vector.
 */
record TrellisMisses(TrellisSearch search, int lanes) {
  /** The ints of struct Kind before its vectors. */
  private static final int HEAD = 4;

  /** The two rates of rows. */
  private int bits(int kind) {
    return search.code().bits(3 * kind);
  }

  private int vectors() {
    return search.code().states() / lanes;
  }

  /** The label of a vector's first straight branch if it is even, and of the crossed one if odd. */
  private int label(int bits, int vector) {
    return search.code().label(vector / 2 * 2 * lanes + vector % 2) >> (bits - 1);
  }

  private List<Integer> distinctLabels(int bits) {
    return IntStream.range(0, vectors())
        .map(vector -> label(bits, vector))
        .distinct()
        .boxed()
        .toList();
  }

  private int missBytes(int bits) {
    return 2 * (search.cells(bits).count() + 1) * distinctLabels(bits).size() * lanes;
  }

  private static int aligned(int bytes) {
    return (bytes + 63) & -64;
  }

  private int start(int kind) {
    return kind == 0
        ? aligned(8 * (HEAD + vectors()))
        : aligned(
            start(kind - 1)
                + missBytes(bits(kind - 1))
                + 2 * search.cells(bits(kind - 1)).nearest().length);
  }

  private int kinds() {
    return bits(1) - bits(0) + 1;
  }

  int bytes() {
    return start(kinds());
  }

  void write(ByteBuffer table) {
    for (int kind = 0; kind < kinds(); kind++) {
      int bits = bits(kind);
      TrellisSearch.Cells cells = search.cells(bits);
      List<Integer> distinct = distinctLabels(bits);
      int[] labels = new int[distinct.size() * lanes];
      Arrays.setAll(
          labels,
          i -> distinct.get(i / lanes) ^ search.code().label(2 * (i % lanes)) >> (bits - 1));
      table.position(4 * kind * (HEAD + vectors()));
      table
          .putInt(cells.shift())
          .putInt(start(kind))
          .putInt(2 * labels.length)
          .putInt(start(kind) + missBytes(bits));
      for (int vector = 0; vector < vectors(); vector++) {
        table.putInt(2 * lanes * distinct.indexOf(label(bits, vector)));
      }
      ShortBuffer out = table.position(start(kind)).asShortBuffer();
      short[] line = new short[labels.length];
      for (int cell = 0; cell <= cells.count(); cell++) {
        gather(cells.misses(), cell * cells.labels(), labels, line);
        out.put(line);
      }
      out.put(cells.nearest());
    }
  }

  private static void gather(short[] misses, int first, int[] labels, short[] line) {
    for (int i = 0; i < line.length; i++) {
      line[i] = misses[first + labels[i]];
    }
  }
}
