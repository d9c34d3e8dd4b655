package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.ProductStages;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.Arrays;

/** The operand is plain shorts, in the order of the rotated row. */
public class JavaProductStages implements ProductStages {
  private final Memory memory;

  protected JavaProductStages(Memory memory) {
    this.memory = memory;
  }

  @Override
  public Panels allocate(RowFormat rowFormat, int rows, int[] gains) {
    HeapPanels panels = layout(rowFormat, rows);
    panels.gains = gains;
    return panels;
  }

  protected HeapPanels layout(RowFormat rowFormat, int rows) {
    return HeapPanels.of(rowFormat, rows);
  }

  @Override
  public void keepFactors(In factors, Panels panels) {
    ((HeapPanels) panels).factors.put(0, memory.in(factors), 0, Factors.bytes(panels.rows()));
  }

  @Override
  public void pickRows(Panels panels, int count, In numbers, Out values) {
    int kept = panels.rowFormat().kept();
    ByteBuffer rows = memory.in(numbers);
    ShortBuffer out =
        memory.out(values, 2 * Planes.flat(panels.rowFormat(), count).size()).asShortBuffer();
    parallel(
        count,
        i -> {
          short[][] row = new short[1][kept];
          ((HeapPanels) panels).decode(rows.getInt(4 * i), 1, row);
          out.put(i * kept, row[0]);
        });
  }

  @Override
  public void activate(
      FloatRows shape,
      In floats,
      float factor,
      Rotation rotation,
      Panels panels,
      Out operand,
      Out operandFactors) {
    int kept = panels.rowFormat().kept();
    int limit = panels.rowFormat().code().limit();
    ByteBuffer in = memory.in(floats);
    ShortBuffer out = memory.out(operand, 2 * kept * shape.rows()).asShortBuffer();
    ByteBuffer factorsOut = memory.out(operandFactors, Factors.bytes(shape.rows()));
    parallel(
        shape.rows(),
        row -> {
          Normalise vector = new Normalise(in, shape, row);
          int code = vector.normalise(((HeapPanels) panels).gains);
          int[] x = vector.values;
          Rotate.forward(x, rotation);
          int peak = 1;
          for (int j = 0; j < kept; j++) {
            peak = Math.max(peak, Math.abs(x[j]));
          }
          int step = (peak + limit - 1) / limit;
          for (int j = 0; j < kept; j++) {
            out.put(row * kept + j, (short) Arithmetic.scale(x[j], (1 << 30) / step, 30));
          }
          int exponent = vector.exponent - 127;
          int power = (code >> 7) - Factors.SCALE_BIAS - exponent - Rotation.unitBits(x.length);
          float scale = code == 0 ? 0 : (float) (128 + (code & 127)) * (float) step * factor;
          new Factor(
                  Arithmetic.timesPowerOfTwo(scale, power, Arithmetic.INFINITY),
                  (float) vector.mean * 0x1p-23f,
                  vector.exponent == 255 ? Factors.NOT_FINITE : exponent)
              .write(factorsOut, Factors.stride(shape.rows()), row);
        });
  }

  @Override
  public void gather(Planes planes, In values, int kept, boolean wide, Panels panels, Out operand) {
    int length = panels.rowFormat().kept();
    ByteBuffer in = memory.in(values);
    ShortBuffer out = memory.out(operand, 2 * length * planes.rows()).asShortBuffer();
    parallel(
        planes.rows(),
        row -> out.put(row * length, Memory.positions(in, planes, row, kept, length)));
  }

  @Override
  public void multiply(
      Panels panels, int vectors, boolean wide, In operand, In operandFactors, Out products) {
    HeapPanels rows = (HeapPanels) panels;
    HeapPanels.Dots dots =
        finishing(
            rows.factors,
            rows.rows(),
            vectors,
            rows.rowFormat().columns(),
            operandFactors,
            products);
    dots(rows, memory.in(operand).asShortBuffer(), vectors, wide, dots);
  }

  /** Finds the dot product of each row with each vector of the operand. */
  protected void dots(
      HeapPanels rows, ShortBuffer operand, int vectors, boolean wide, HeapPanels.Dots dots) {
    short[][] x = new short[vectors][rows.rowFormat().kept()];
    for (short[] vector : x) {
      operand.get(vector);
    }
    rows.multiply(x, dots);
  }

  @Override
  public void lookup(
      int rows,
      int vectors,
      int blocks,
      int columns,
      byte[] table,
      In rowNumbers,
      In rowFactors,
      In vectorNumbers,
      In vectorFactors,
      Out products) {
    ByteBuffer left = memory.in(rowNumbers);
    ByteBuffer right = memory.in(vectorNumbers);
    int side = (int) Math.sqrt(table.length);
    HeapPanels.Dots dots =
        finishing(memory.in(rowFactors), rows, vectors, columns, vectorFactors, products);
    parallel(
        rows,
        row -> {
          for (int vector = 0; vector < vectors; vector++) {
            long total = 0;
            for (int block = 0; block < blocks; block++) {
              int a = left.getInt(4 * Panels.interleaved(row, block, blocks));
              int b = right.getInt(4 * Panels.interleaved(vector, block, blocks));
              total += (long) (a >> 16) * (b >> 16) * table[(a & 0xffff) * side + (b & 0xffff)];
            }
            dots.accept(row, vector, total);
          }
        });
  }

  /** Takes dot products to floats. */
  private HeapPanels.Dots finishing(
      ByteBuffer rowFactors, int rows, int vectors, int columns, In vectorFactors, Out products) {
    Factor[] others = new Factor[vectors];
    Arrays.setAll(others, v -> Factor.read(memory.in(vectorFactors), Factors.stride(vectors), v));
    ByteBuffer out = memory.out(products, 4 * rows * vectors);
    return (row, vector, dot) ->
        out.putFloat(
            4 * (vector * rows + row),
            Factor.read(rowFactors, Factors.stride(rows), row)
                .product(others[vector], dot, columns));
  }
}
