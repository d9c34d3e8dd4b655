package dev.latq.internal.device.opencl;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.ScratchPool;
import dev.latq.internal.device.driver.Compiler;
import java.nio.ByteBuffer;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.IntSupplier;

/** Turns operations into launches, and holds the scratch and the tables that those use. */
abstract class Binder implements Commands, Launcher {
  final OpenClDevice device;
  private final ScratchPool pool;
  private final Scratch temporaries;
  private final Map<Object, DeviceTensor> tables = new LinkedHashMap<>(16, 0.75f, true);
  private long tableBytes;

  Binder(OpenClDevice device) {
    this.device = device;
    pool = new ScratchPool(device);
    temporaries = new Scratch(pool);
  }

  abstract void launch(
      Compiler.Built program, String name, int first, int count, Object[] arguments);

  @Override
  public void add(Operation operation) {
    try (temporaries) {
      operation.launch(this);
    }
  }

  @Override
  public Kernel kernel(Program program, String name) {
    Compiler.Built built = device.compiler.get(program);
    return new Kernel() {
      @Override
      public int workGroupSize() {
        return built.workGroupSize;
      }

      @Override
      public int lanes() {
        return program.lanes(form());
      }

      @Override
      public void launch(int first, int count, Object... arguments) {
        if (count > 0) {
          Binder.this.launch(built, name, first, count, arguments);
        }
      }
    };
  }

  @Override
  public DeviceTensor table(
      Object key, ElementType type, IntSupplier length, Consumer<ByteBuffer> writer) {
    DeviceTensor table = tables.get(key);
    if (table == null) {
      table = device.constantTensor(type, 1, length.getAsInt(), writer);
      tables.put(key, table);
      tableBytes += table.spanBytes();
    }
    return table;
  }

  /**
   * Frees those that were used longest ago. A few stay whatever their size, or work would thrash.
   */
  void dropTablesBeyond(int count, long bytes) {
    while (tables.size() > (tableBytes > bytes ? 8 : count)) {
      Iterator<DeviceTensor> oldest = tables.values().iterator();
      DeviceTensor dropped = oldest.next();
      oldest.remove();
      tableBytes -= dropped.spanBytes();
      dropped.close();
    }
  }

  @Override
  public Device device() {
    return device;
  }

  @Override
  public KernelForm form() {
    return device.settings.form();
  }

  @Override
  public int computeUnits() {
    return device.computeUnits;
  }

  @Override
  public Scratch scratch() {
    return new Scratch(pool);
  }

  @Override
  public DeviceTensor temporary(ElementType type, int length) {
    return temporaries.take(type, 1, length);
  }

  long heldBytes() {
    return pool.bytes() + tableBytes;
  }

  void freeMemory() {
    pool.close();
    tables.values().forEach(DeviceTensor::close);
    tables.clear();
  }
}
