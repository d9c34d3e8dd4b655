package dev.latq.internal.device.opencl;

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
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.verify.Case;
import dev.latq.internal.verify.Suite;
import dev.latq.testing.Intercepted;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.IntSupplier;
import java.util.function.Predicate;

/** Finds the programs that cases of the suite would build in some form, with no driver. */
final class Programs implements Launcher {
  private final Device device;
  private final KernelForm form;
  private final Scratch scratch;
  private final Map<Program, List<String>> found = new LinkedHashMap<>();
  private List<Link> links;

  private Programs(Device device, KernelForm form) {
    this.device = device;
    this.form = form;
    scratch = new Scratch(new ScratchPool(device));
  }

  /** Each with the kernels that were launched. */
  static Map<Program, List<String>> of(KernelForm form, Predicate<Case> cases) {
    Device java = JavaDevice.fast();
    Programs programs = new Programs(java, form);
    try (MatrixEngine matrices = MatrixEngine.bare(Intercepted.device(java, programs::note))) {
      Suite.cases(true).stream().filter(cases).forEach(each -> each.job().accept(matrices));
    }
    return programs.found;
  }

  private synchronized void note(Operation operation) {
    try (scratch) {
      operation.launch(this);
    }
  }

  @Override
  public Kernel kernel(Program program, String name) {
    if (links == null) {
      found.computeIfAbsent(program, key -> new ArrayList<>()).add(name);
    }
    return new Kernel() {
      @Override
      public int workGroupSize() {
        return form.wide() ? 1 : 256;
      }

      @Override
      public int lanes() {
        return program.lanes(form);
      }

      @Override
      public void launch(int first, int count, Object... arguments) {
        if (links != null) {
          links.add(new Link(program, name, count, arguments));
        }
      }
    };
  }

  @Override
  public boolean chains() {
    return form.vectorBits > 0;
  }

  @Override
  public List<Link> linksOf(Operation operation) {
    List<Link> own = new ArrayList<>();
    links = own;
    operation.launch(this);
    links = null;
    return own;
  }

  @Override
  public void launchChain(Program program, List<String> kinds, List<Link> chained) {
    kernel(program, "chain").overWorkGroups(1);
  }

  @Override
  public Device device() {
    return device;
  }

  @Override
  public KernelForm form() {
    return form;
  }

  @Override
  public int computeUnits() {
    return 2;
  }

  @Override
  public DeviceTensor temporary(ElementType type, int length) {
    return scratch.take(type, 1, length);
  }

  @Override
  public DeviceTensor table(
      Object key, ElementType type, IntSupplier length, Consumer<ByteBuffer> writer) {
    return temporary(type, 1);
  }

  @Override
  public void flush() {}
}
