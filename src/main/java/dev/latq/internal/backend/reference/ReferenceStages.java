package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.ShortBuffer;
import java.util.Arrays;
import java.util.function.Consumer;

/** Completes the stages with the products. Rows and vectors are plain arrays of shorts. */
final class ReferenceStages extends CodeStages {
  /** Products of this many values add up in an int, even at the wide limit. */
  private static final int RUN = 128;

  @SuppressWarnings("ArrayRecordComponent")
  private record Rows(Coding coding, short[][] values, Factor[] factors) implements Panels {
    @Override
    public int rows() {
      return values.length;
    }

    @Override
    public long bytes() {
      return rows() * (2L * coding.kept() + 12);
    }

    @Override
    public void close() {}
  }

  @Override
  public void write(Role role, int bytes, Consumer<ByteBuffer> writer) {
    memory.out(role, bytes);
    writer.accept(read(role, bytes));
  }

  @Override
  public ByteBuffer read(Role role, int bytes) {
    return memory.in(role).slice(0, bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  @Override
  public Panels allocate(Coding coding, int rows) {
    return new Rows(coding, new short[rows][], new Factor[rows]);
  }

  @Override
  public void arrange(Planes planes, Panels panels, int firstRow) {
    int kept = panels.coding().kept();
    ByteBuffer values = memory.in(Role.VALUES);
    parallel(
        planes.rows(),
        row -> ((Rows) panels).values[firstRow + row] = positions(values, planes, row, kept, kept));
  }

  @Override
  public void keepFactors(Panels panels) {
    ByteBuffer factors = memory.in(Role.FACTORS);
    int stride = Factors.stride(panels.rows());
    Arrays.setAll(((Rows) panels).factors, row -> Factor.read(factors, stride, row));
  }

  @Override
  public void gather(Planes planes, int kept, boolean wide, Panels panels) {
    int length = panels.coding().kept();
    ByteBuffer values = memory.in(Role.VALUES);
    ShortBuffer operand = memory.out(Role.OPERAND, 2 * length * planes.rows()).asShortBuffer();
    parallel(
        planes.rows(),
        row -> operand.put(row * length, positions(values, planes, row, kept, length)));
  }

  private static short[] positions(
      ByteBuffer values, Planes planes, int row, int kept, int length) {
    short[] positions = new short[length];
    for (int position = 0; position < Math.min(kept, length); position++) {
      positions[position] = values.getShort(2 * planes.at(row, position));
    }
    return positions;
  }

  @Override
  public void activate(
      FloatRows floats, int[] gains, float factor, Rotation rotation, Panels panels) {
    int kept = panels.coding().kept();
    int limit = panels.coding().code().limit();
    ByteBuffer in = memory.in(Role.FLOATS);
    ShortBuffer operand = memory.out(Role.OPERAND, 2 * kept * floats.rows()).asShortBuffer();
    ByteBuffer factors = memory.out(Role.OPERAND_FACTORS, Factors.bytes(floats.rows()));
    parallel(
        floats.rows(),
        row -> {
          Normalise vector = new Normalise(in, floats, row);
          int code = vector.normalise(gains);
          int[] x = vector.values;
          Rotate.forward(x, rotation);
          int peak = 1;
          for (int j = 0; j < kept; j++) {
            peak = Math.max(peak, Math.abs(x[j]));
          }
          int step = (peak + limit - 1) / limit;
          for (int j = 0; j < kept; j++) {
            operand.put(row * kept + j, (short) Arithmetic.scale(x[j], (1 << 30) / step, 30));
          }
          int exponent = vector.exponent - 127;
          int power = (code >> 7) - Factors.SCALE_BIAS - exponent - Rotation.unitBits(x.length);
          float scale = code == 0 ? 0 : (float) (128 + (code & 127)) * (float) step * factor;
          new Factor(
                  Arithmetic.timesPowerOfTwo(scale, power, Arithmetic.INFINITY),
                  (float) vector.mean * 0x1p-23f,
                  vector.exponent == 255 ? Factors.NOT_FINITE : exponent)
              .write(factors, Factors.stride(floats.rows()), row);
        });
  }

  @Override
  public void multiply(Panels panels, int vectors, boolean wide) {
    Rows rows = (Rows) panels;
    short[][] operand = new short[vectors][rows.coding.kept()];
    ShortBuffer stored = memory.in(Role.OPERAND).asShortBuffer();
    for (short[] vector : operand) {
      stored.get(vector);
    }
    products(
        rows.factors,
        vectors,
        rows.coding.columns(),
        (row, vector) -> dot(rows.values[row], operand[vector]));
  }

  private static long dot(short[] a, short[] b) {
    long total = 0;
    for (int first = 0; first < a.length; first += RUN) {
      int sum = 0;
      for (int j = first, end = Math.min(first + RUN, a.length); j < end; j++) {
        sum += a[j] * b[j];
      }
      total += sum;
    }
    return total;
  }

  @Override
  public void lookup(int rows, int vectors, int blocks, int columns, byte[] table) {
    ByteBuffer left = memory.in(Role.ROW_NUMBERS);
    ByteBuffer right = memory.in(Role.VECTOR_NUMBERS);
    int side = (int) Math.sqrt(table.length);
    Factor[] factors = new Factor[rows];
    Arrays.setAll(factors, row -> Factor.read(memory.in(Role.FACTORS), Factors.stride(rows), row));
    products(
        factors,
        vectors,
        columns,
        (row, vector) -> {
          long total = 0;
          for (int block = 0; block < blocks; block++) {
            int a = left.getInt(4 * Panels.interleaved(row, block, blocks));
            int b = right.getInt(4 * Panels.interleaved(vector, block, blocks));
            total += (long) (a >> 16) * (b >> 16) * table[(a & 0xffff) * side + (b & 0xffff)];
          }
          return total;
        });
  }

  @Override
  public void scan(int strips) {
    ByteBuffer words = memory.in(Role.FLOATS);
    ByteBuffer sums = memory.out(Role.SUMS, 8 * strips);
    parallel(
        strips,
        strip -> {
          int sum = 0;
          for (int j = 0; j < SCAN_WORDS; j++) {
            sum += words.getInt(4 * (strip * SCAN_WORDS + j));
          }
          sums.putLong(8 * strip, sum);
        });
  }

  private interface Dot {
    long of(int row, int vector);
  }

  private void products(Factor[] rows, int vectors, int columns, Dot dot) {
    ByteBuffer factors = memory.in(Role.OPERAND_FACTORS);
    ByteBuffer products = memory.out(Role.PRODUCTS, 4 * rows.length * vectors);
    parallel(
        rows.length,
        row -> {
          for (int vector = 0; vector < vectors; vector++) {
            Factor other = Factor.read(factors, Factors.stride(vectors), vector);
            float product = rows[row].product(other, dot.of(row, vector), columns);
            products.putFloat(4 * (vector * rows.length + row), product);
          }
        });
  }

  @Override
  public void close() {}
}
