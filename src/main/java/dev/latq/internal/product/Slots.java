package dev.latq.internal.product;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Program;
import java.util.Arrays;
import java.util.stream.Collectors;

/**
 * How a vector lies in an operand on OpenCL. Kernels: products/slots.cl, which has the formulas.
 *
 * @param bias what is added to a weight where bytes are multiplied in pairs
 */
public record Slots(Order order, int kept, int groups, int steps, int bias) {
  /** The orders in which layouts decode the 32 weights of a step. */
  public enum Order {
    ROW_ORDER,
    GROUPS_IN_SHORTS,
    GROUPS_IN_BYTES,
    STRIPS_IN_BYTES;

    @SuppressWarnings("EnumOrdinal")
    int number() {
      return ordinal();
    }
  }

  public static final String MACROS =
      Arrays.stream(Order.values())
          .map(order -> Program.macro(order.name(), order.number()))
          .collect(Collectors.joining());

  boolean inShorts() {
    return order == Order.ROW_ORDER || order == Order.GROUPS_IN_SHORTS;
  }

  /** The words of a line. */
  int pitch(KernelForm form) {
    return (inShorts() ? 16 : form.span() == 8 && order == Order.GROUPS_IN_BYTES ? 12 : 8) * steps
        + 16;
  }

  /** As slotsOf takes them. */
  int[] shape() {
    return new int[] {order.number(), kept, groups, steps};
  }
}
