package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.Planes;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jocl.CL;
import org.jocl.Pointer;
import org.jocl.cl_kernel;
import org.jspecify.annotations.Nullable;

/** The arguments of one kernel object. The driver hears only of those that change. */
final class Arguments {
  private static final int MOST = 40;

  private final cl_kernel kernel;
  private final String name;
  private final Object[] current = new Object[MOST];

  /** A number on its way to the driver. */
  private final ByteBuffer number = ByteBuffer.allocateDirect(8).order(ByteOrder.nativeOrder());

  private final Pointer toNumber = Pointer.to(number);
  private int next;

  Arguments(cl_kernel kernel, String name) {
    this.kernel = kernel;
    this.name = name;
  }

  /** Arrays, planes, views and float rows stand for the parameters that they hold. */
  void set(Object[] values) {
    next = 0;
    addAll(values);
  }

  private void addAll(Object... values) {
    for (Object value : values) {
      Object[] several = several(value);
      if (several != null) {
        addAll(several);
      } else if (!value.equals(current[next++])) {
        send(next - 1, value);
      }
    }
  }

  private static Object @Nullable [] several(Object value) {
    if (value instanceof Planes planes) {
      return new Object[] {planes.rows(), planes.groups(), planes.depth(), planes.stride()};
    } else if (value instanceof GroupView view) {
      return new Object[] {view.first(), view.stride(), view.pitch()};
    } else if (value instanceof FloatRows floats) {
      return new Object[] {floats.type().id, floats.columns()};
    }
    return value instanceof Object[] array ? array : null;
  }

  private void send(int index, Object value) {
    if (value instanceof DeviceBuffer buffer) {
      number.putLong(0, buffer.memory.getNativePointer());
    } else if (value instanceof Long wide) {
      number.putLong(0, wide);
    } else {
      number.putInt(
          0, value instanceof Float real ? Float.floatToRawIntBits(real) : (Integer) value);
    }
    long size = value instanceof Integer || value instanceof Float ? Integer.BYTES : Long.BYTES;
    Calls.check(name, () -> CL.clSetKernelArg(kernel, index, size, toNumber));
    current[index] = value;
  }
}
