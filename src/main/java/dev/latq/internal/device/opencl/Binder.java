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
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** Turns operations into launches, and holds the scratch and the tables that those use. */
abstract class Binder implements Commands, Launcher {
  final OpenClDevice device;
  private final ScratchPool pool;
  private final Scratch temporaries;

  /** Apart from the rest: a chain's operations have given back scratch that they will still use. */
  private final ScratchPool linkPool;

  private final Scratch ofLinks;
  private final Map<Object, DeviceTensor> tables = new LinkedHashMap<>(16, 0.75f, true);
  private final Chains chains;
  private long tableBytes;

  /** While there is one, launches go here. */
  private @Nullable List<Link> recorded;

  Binder(OpenClDevice device) {
    this.device = device;
    pool = new ScratchPool(device);
    temporaries = new Scratch(pool);
    linkPool = new ScratchPool(device);
    ofLinks = new Scratch(linkPool);
    chains = new Chains(this);
  }

  /** The kernel finds the tensors that it has reached by their addresses. */
  abstract void launch(
      Compiler.Built program,
      String name,
      int first,
      int count,
      Object[] arguments,
      List<DeviceTensor> reached);

  @Override
  public void add(Operation operation) {
    try (temporaries) {
      operation.launch(this);
    }
  }

  @Override
  public Kernel kernel(Program program, String name) {
    List<Link> links = recorded;
    Compiler.Built built = links == null ? device.compiler.get(program) : null;
    return new Kernel() {
      @Override
      public int workGroupSize() {
        return built == null ? 1 : built.workGroupSize;
      }

      @Override
      public int lanes() {
        return program.lanes(form());
      }

      @Override
      public void launch(int first, int count, Object... arguments) {
        if (count > 0 && built != null) {
          Binder.this.launch(built, name, first, count, arguments, List.of());
        } else if (count > 0 && links != null) {
          links.add(new Link(program, name, count, arguments));
        }
      }
    };
  }

  @Override
  public boolean chains() {
    return device.sharesMemory && form().vectorBits > 0;
  }

  @Override
  public List<Link> linksOf(Operation operation) {
    List<Link> links = new ArrayList<>();
    recorded = links;
    try (ofLinks) {
      operation.launch(this);
    } finally {
      recorded = null;
    }
    return links;
  }

  @Override
  public void launchChain(Program program, List<String> kinds, List<Link> links) {
    chains.launch(device.compiler.get(program), kinds, links);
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
    return (recorded == null ? temporaries : ofLinks).take(type, 1, length);
  }

  long heldBytes() {
    return pool.bytes() + linkPool.bytes() + tableBytes;
  }

  void freeMemory() {
    pool.close();
    linkPool.close();
    chains.freeMemory();
    tables.values().forEach(DeviceTensor::close);
    tables.clear();
  }
}
