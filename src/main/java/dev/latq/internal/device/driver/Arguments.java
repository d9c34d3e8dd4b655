package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceTensor;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** The arguments of a launch, as {@link dev.latq.internal.device.Kernel} describes them. */
public final class Arguments {
  /** No argument is larger. */
  public static final int BYTES = 16;

  private Arguments() {}

  /** One value for each of the kernel's parameters, of a type that it takes. */
  public static List<Object> checked(Compiler.Built program, String kernel, Object[] values) {
    List<Parameter> parameters = program.parameters(kernel);
    List<Object> all = new ArrayList<>(parameters.size());
    flatten(values, all);
    for (int i = 0; i < all.size(); i++) {
      Object value = all.get(i);
      if (i == parameters.size() || !parameters.get(i).takes(value)) {
        throw new IllegalArgumentException(
            "argument %s of %s is %s, but its parameters are %s"
                .formatted(
                    i + 1,
                    kernel,
                    value instanceof DeviceTensor view && view.offset != 0
                        ? "a view with no offset beside it"
                        : value,
                    parameters));
      }
    }
    if (all.size() < parameters.size()) {
      throw new IllegalArgumentException(
          kernel + " got no argument for " + parameters.get(all.size()));
    }
    return all;
  }

  private static void flatten(Object[] values, List<Object> all) {
    for (Object value : values) {
      if (value instanceof Object[] several) {
        flatten(several, all);
      } else {
        all.add(value);
      }
    }
  }

  /** Writes a value that is no tensor, and gives its size. */
  public static int put(ByteBuffer into, int at, Object value) {
    into.putLong(at, 0).putLong(at + 8, 0);
    if (value instanceof int[] ints) {
      for (int i = 0; i < ints.length; i++) {
        into.putInt(at + 4 * i, ints[i]);
      }
      return BYTES;
    } else if (value instanceof float[] floats) {
      for (int i = 0; i < floats.length; i++) {
        into.putFloat(at + 4 * i, floats[i]);
      }
      return BYTES;
    } else if (value instanceof Long number) {
      into.putLong(at, number);
      return Long.BYTES;
    }
    into.putInt(at, value instanceof Float real ? Float.floatToRawIntBits(real) : (Integer) value);
    return Integer.BYTES;
  }
}
