package dev.latq.internal.dense;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The dot product of each left line with each right line, a row for each left one. Kernel:
 * dense.cl.
 *
 * @param weights one row with a factor for each term, or null
 * @param out overlaps neither operand
 */
public record DenseProduct(
    Lines left, Lines right, @Nullable DeviceTensor weights, Mode mode, DeviceTensor out)
    implements Operation {
  /** What becomes of the values that the output holds. */
  public enum Mode {
    SET,
    ADD,
    SUBTRACT
  }

  static final int PIECE = 1024;
  private static final int BLOCK = 64;
  private static final int TILE = 64;

  /** The terms of one launch. Between launches the sums are brought into range. */
  private static final int DEPTH = 512;

  /** The lines of one launch, on either side, which bound its time and its memory. */
  private static final int MOST_LINES = 4096;

  /** The columns that Java sums at a time, so that their terms stay in the cache. */
  private static final int JAVA_COLUMNS = 256;

  static final Program PROGRAM =
      Program.of(
              "dense/dense.cl",
              Program.macro("BLOCK", BLOCK),
              Program.macro("TILE", TILE),
              Program.macro("PIECE", PIECE))
          .withWorkGroupsOf(64);

  public DenseProduct {
    out.require(FLOAT, left.count(), right.count());
    if (left.depth() != right.depth() || left.depth() == 0) {
      throw new IllegalArgumentException(
          "lines of %s cannot meet lines of %s".formatted(left.depth(), right.depth()));
    }
    if (weights != null) {
      weights.require(FLOAT, 1, left.depth());
    }
  }

  public DenseProduct(Lines left, Lines right, Mode mode, DeviceTensor out) {
    this(left, right, null, mode, out);
  }

  private float sign() {
    return mode == Mode.SUBTRACT ? -1 : 1;
  }

  @Override
  public void specify(Heap heap) {
    for (int first = 0; first < left.depth(); first += DEPTH) {
      int firstK = first;
      float[][] terms = leftTerms(heap, first, Math.min(DEPTH, left.depth() - first));
      Cores.parallel(
          Kernel.parts(out.columns, JAVA_COLUMNS),
          part -> addTerms(heap, terms, firstK, part * JAVA_COLUMNS));
    }
  }

  private float[][] leftTerms(Heap heap, int firstK, int depth) {
    ByteBuffer bytes = heap.bytes(left.tensor());
    ByteBuffer factors = weights == null ? null : heap.bytes(weights);
    float[][] terms = new float[out.rows][depth];
    for (int row = 0; row < out.rows; row++) {
      for (int k = 0; k < depth; k++) {
        float x = left.get(bytes, row, firstK + k);
        if (factors != null) {
          x = Lines.inRange(x * Lines.inRange(factors.getFloat(Float.BYTES * (firstK + k))));
        }
        terms[row][k] = x * sign();
      }
    }
    return terms;
  }

  private void addTerms(Heap heap, float[][] terms, int firstK, int firstColumn) {
    ByteBuffer bytes = heap.bytes(right.tensor());
    FloatBuffer result = heap.bytes(out).asFloatBuffer();
    float[] sums = new float[Math.min(JAVA_COLUMNS, out.columns - firstColumn)];
    float[][] others = new float[terms[0].length][sums.length];
    for (int j = 0; j < sums.length; j++) {
      for (int k = 0; k < others.length; k++) {
        others[k][j] = right.get(bytes, firstColumn + j, firstK + k);
      }
    }
    for (int row = 0; row < out.rows; row++) {
      int at = row * out.pitch + firstColumn;
      for (int j = 0; j < sums.length; j++) {
        sums[j] = mode == Mode.SET && firstK == 0 ? 0 : Lines.inRange(result.get(at + j));
      }
      for (int k = 0; k < others.length; k++) {
        addMultiple(sums, terms[row][k], others[k]);
      }
      result.put(at, sums);
    }
  }

  private static void addMultiple(float[] sums, float factor, float[] others) {
    for (int j = 0; j < sums.length; j++) {
      sums[j] = Math.fma(factor, others[j], sums[j]);
    }
  }

  @Override
  public void launch(Launcher launcher) {
    DeviceTensor packedLeft = room(launcher, left);
    DeviceTensor packedRight = room(launcher, right);
    for (int k = 0; k < left.depth(); k += DEPTH) {
      int depth = Math.min(DEPTH, left.depth() - k);
      for (int row = 0; row < out.rows; row += MOST_LINES) {
        int rows = Math.min(MOST_LINES, out.rows - row);
        pack(launcher, left, row, k, sign(), weights, packedLeft);
        for (int column = 0; column < out.columns; column += MOST_LINES) {
          int columns = Math.min(MOST_LINES, out.columns - column);
          pack(launcher, right, column, k, 1, null, packedRight);
          launcher
              .kernel(PROGRAM, "multiplyPacked")
              .overWorkGroups(
                  Kernel.parts(rows, TILE) * Kernel.parts(columns, TILE),
                  packedLeft,
                  packedRight,
                  rows,
                  columns,
                  depth,
                  mode == Mode.SET && k == 0 ? 0 : 1,
                  out.rows(row, rows).columns(column, columns).asView());
          launcher.flush();
        }
      }
    }
  }

  private static DeviceTensor room(Launcher launcher, Lines lines) {
    int count = Kernel.parts(Math.min(MOST_LINES, lines.count()), TILE) * TILE;
    return launcher.temporary(FLOAT, count * Math.min(DEPTH, lines.depth()));
  }

  private static void pack(
      Launcher launcher,
      Lines lines,
      int firstLine,
      int firstK,
      float sign,
      @Nullable DeviceTensor factors,
      DeviceTensor packed) {
    int count = Math.min(MOST_LINES, lines.count() - firstLine);
    int depth = Math.min(DEPTH, lines.depth() - firstK);
    launcher
        .kernel(PROGRAM, "packLines")
        .overWorkGroups(
            Kernel.parts(count, BLOCK) * Kernel.parts(depth, BLOCK),
            lines.tensor().base(),
            lines.type().id,
            lines.tensor().offset + firstLine * lines.lineStep() + firstK * lines.depthStep(),
            lines.lineStep(),
            lines.depthStep(),
            count,
            depth,
            sign,
            factors == null ? packed : factors.base(),
            factors == null ? -1 : factors.offset + firstK,
            packed);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("denseProduct", "the products", out));
  }
}
