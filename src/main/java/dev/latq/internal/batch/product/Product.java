package dev.latq.internal.batch.product;

import dev.latq.Estimator;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.output.ArrayWriter;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import java.io.IOException;
import java.util.stream.IntStream;

/** Computes A·Bᵀ in tiles of bounded size. An entry's bits do not depend on the tiling. */
final class Product {
  /** The most floats in a tile of the result or of a float operand. */
  static final int TILE_VALUES = 1 << 24;

  /** A loaded weight takes at most half the room of a float, and loading is the costly step. */
  private static final int RESIDENT_FACTOR = 4;

  private final MatrixEngine matrices;
  private final Estimator estimator;
  private final boolean byTable;
  private final int tileValues;

  /** Multiplies the rows that are held with a run of the other operand's. */
  private interface Held extends AutoCloseable {
    void multiply(int firstVector, int count, float[] out);

    @Override
    default void close() {}
  }

  Product(MatrixEngine matrices, Estimator estimator, boolean byTable, int tileValues) {
    this.matrices = matrices;
    this.estimator = estimator;
    this.byTable = byTable;
    this.tileValues = tileValues;
  }

  void write(Operand a, Operand b, ArrayWriter writer, Progress progress) throws IOException {
    // A is the one that stays coded if only one can; results come with the held rows innermost.
    boolean holdsA = a instanceof Operand.Coded;
    Operand held = holdsA ? a : b;
    Operand passing = holdsA ? b : a;
    long heldValues = (held instanceof Operand.Coded ? RESIDENT_FACTOR : 1L) * tileValues;
    int heldStep = step(held, Math.min(heldValues / a.columns(), tileValues / 256));
    int passingStep = step(passing, tileValues / Math.max(heldStep, a.columns()));
    float[] tile = new float[0];
    long done = 0;
    for (long row = 0; row < held.rows(); row += heldStep) {
      int rows = (int) Math.min(heldStep, held.rows() - row);
      try (Held loaded = hold(held, (int) row, rows, passing)) {
        for (long vector = 0; vector < passing.rows(); vector += passingStep) {
          int vectors = (int) Math.min(passingStep, passing.rows() - vector);
          tile = tile.length == rows * vectors ? tile : new float[rows * vectors];
          loaded.multiply((int) vector, vectors, tile);
          if (holdsA) {
            writer.putTransposed(row, vector, rows, vectors, tile);
          } else {
            writer.put(vector, row, vectors, rows, tile);
          }
          done += tile.length;
          progress.reach(done, (long) a.rows() * b.rows());
        }
      }
    }
  }

  /** A coded matrix can only be cut between its bands. */
  private static int step(Operand operand, long most) {
    int band =
        operand instanceof Operand.Coded coded ? coded.matrix().header().rowFormat().bandRows() : 1;
    return (int) Math.min(operand.rows(), Math.max(1, most / band) * band);
  }

  private Held hold(Operand held, int firstRow, int rows, Operand passing) {
    if (held instanceof Operand.Plain plain) {
      float[] values = plain.read(firstRow, rows);
      return (first, count, out) ->
          multiplyInDouble(values, ((Operand.Plain) passing).read(first, count), rows, out);
    }
    CodedMatrix matrix = ((Operand.Coded) held).slice(firstRow, rows);
    if (byTable) {
      return (first, count, out) ->
          matrices.multiplyByTable(
              matrix, ((Operand.Coded) passing).slice(first, count), estimator, out);
    }
    Resident resident = matrices.load(matrix);
    return new Held() {
      @Override
      public void multiply(int first, int count, float[] out) {
        if (passing instanceof Operand.Plain plain) {
          RowSource vectors = RowSource.of(plain.read(first, count), count, plain.columns());
          resident.multiply(vectors, estimator, out);
        } else {
          resident.multiply(((Operand.Coded) passing).slice(first, count), estimator, out);
        }
      }

      @Override
      public void close() {
        resident.close();
      }
    };
  }

  private static void multiplyInDouble(float[] held, float[] vectors, int rows, float[] out) {
    int columns = held.length / rows;
    IntStream.range(0, rows)
        .parallel()
        .forEach(
            row -> {
              for (int vector = 0; vector < vectors.length / columns; vector++) {
                double sum = 0;
                for (int j = 0; j < columns; j++) {
                  sum += (double) held[row * columns + j] * vectors[vector * columns + j];
                }
                out[vector * rows + row] = (float) sum;
              }
            });
  }
}
