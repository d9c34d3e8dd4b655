package dev.latq.internal.model.layerwise;

import dev.latq.internal.dense.DenseProduct;
import dev.latq.internal.dense.Lines;
import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.weights.Linear;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** A matrix of floats as its file has it, for products with hundreds of vectors at a time. */
public final class DenseLinear implements Linear {
  private static final long MOST_BYTES = 32 << 20;

  private final List<Lines> slabs = new ArrayList<>();

  /**
   * Loads a run of the source's rows.
   *
   * @throws NonFiniteException if they hold NaN or infinity
   */
  public DenseLinear(Device device, RowSource source, int firstRow, int rows) {
    FloatType type = source.type();
    int most = (int) Math.max(1, MOST_BYTES / type.bytes / source.columns());
    try (Stream stream = device.open()) {
      for (int done = 0; done < rows; done += most) {
        int first = firstRow + done;
        int count = Math.min(most, rows - done);
        DeviceTensor slab =
            device.exchangedTensor(Lines.elementType(type), count, source.columns());
        slabs.add(new Lines(slab, type, false));
        stream.write(
            slab,
            into -> {
              source.read(first, count, into);
              requireFinite(source, first, count, into);
            });
        stream.finish();
      }
    } catch (RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  private static void requireFinite(RowSource source, int first, int count, ByteBuffer values) {
    FloatType type = source.type();
    int exponent = type == FloatType.F16 ? 0x7c00 : 0x7f80;
    int columns = source.columns();
    for (int i = 0; i < count * columns; i++) {
      if ((values.getShort((i + 1) * type.bytes - Short.BYTES) & exponent) == exponent) {
        throw new NonFiniteException(first + i / columns, i % columns, type.get(values, i));
      }
    }
  }

  /** Its rows, in runs. */
  public List<Lines> slabs() {
    return slabs;
  }

  @Override
  public void multiply(Commands commands, DeviceTensor input, DeviceTensor output) {
    int first = 0;
    for (Lines slab : slabs) {
      commands.add(
          new DenseProduct(
              Lines.rowsOf(input),
              slab,
              DenseProduct.Mode.SET,
              output.columns(first, slab.count())));
      first += slab.count();
    }
  }

  @Override
  public void readRows(Commands commands, DeviceTensor numbers, DeviceTensor output) {
    throw new UnsupportedOperationException("embeddings are looked up in their file");
  }

  @Override
  public void close() {
    slabs.forEach(slab -> slab.tensor().close());
  }
}
