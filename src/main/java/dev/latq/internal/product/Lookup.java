package dev.latq.internal.product;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import dev.latq.internal.rows.Factor;
import dev.latq.internal.rows.Factors;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * A product through a square table with the product of each pair of blocks.
 *
 * @param products per vector, its product with each row
 */
@SuppressWarnings("ArrayRecordComponent")
public record Lookup(
    byte[] table, int blocks, int columns, Side left, Side right, DeviceTensor products)
    implements Operation {
  /**
   * The rows or the vectors.
   *
   * @param numbers in panels, an int per block: its number in the table and, in the high half, its
   *     multiplier
   */
  public record Side(DeviceTensor numbers, DeviceTensor factors) {}

  private static final int VECTORS = 8;
  private static final Program PROGRAM =
      Program.of("products/lookup.cl", Program.macro("LOOKUP_VECTORS", VECTORS));

  private int side() {
    return (int) Math.sqrt(table.length);
  }

  @Override
  public void specify(Heap heap) {
    ByteBuffer rowNumbers = heap.bytes(left.numbers);
    ByteBuffer vectorNumbers = heap.bytes(right.numbers);
    ByteBuffer rowFactors = heap.bytes(left.factors);
    ByteBuffer vectorFactors = heap.bytes(right.factors);
    ByteBuffer out = heap.bytes(products);
    int rows = products.columns;
    int side = side();
    Cores.parallel(
        rows,
        row -> {
          Factor factor = Factor.read(rowFactors, Factors.stride(rows), row);
          for (int vector = 0; vector < products.rows; vector++) {
            long total = 0;
            for (int block = 0; block < blocks; block++) {
              int a = rowNumbers.getInt(4 * Panels.interleaved(row, block, blocks));
              int b = vectorNumbers.getInt(4 * Panels.interleaved(vector, block, blocks));
              total += (long) (a >> 16) * (b >> 16) * table[(a & 0xffff) * side + (b & 0xffff)];
            }
            Factor other = Factor.read(vectorFactors, Factors.stride(products.rows), vector);
            out.putFloat(4 * (vector * rows + row), factor.product(other, total, columns));
          }
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(PROGRAM, "lookup")
        .overWorkItems(
            products.columns * Kernel.parts(products.rows, VECTORS),
            left.numbers,
            left.factors,
            products.columns,
            right.numbers,
            right.factors,
            products.rows,
            blocks,
            columns,
            launcher.table(table),
            side(),
            products);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("lookup", "products", products));
  }
}
