package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.util.List;
import java.util.Map;

/** Equality, order and membership. */
public final class Comparisons {
  private Comparisons() {}

  public static boolean test(String operator, Object a, Object b, Budget budget) {
    return switch (operator) {
      case "==" -> equal(a, b, budget);
      case "!=" -> !equal(a, b, budget);
      case "<" -> order(a, b, budget) < 0;
      case "<=" -> order(a, b, budget) <= 0;
      case ">" -> order(a, b, budget) > 0;
      case ">=" -> order(a, b, budget) >= 0;
      case "in" -> contains(b, a, budget);
      case "not in" -> !contains(b, a, budget);
      default -> throw new IllegalArgumentException(operator);
    };
  }

  static boolean equal(Object a, Object b, Budget budget) {
    budget.enter();
    boolean equal;
    if (Values.plain(a) instanceof MarkedText x && Values.plain(b) instanceof MarkedText y) {
      budget.characters(x.length() == y.length() ? x.length() : 0);
      equal = x.equals(y);
    } else if (Values.isNumber(a) && Values.isNumber(b)) {
      equal = order(a, b, budget) == 0;
    } else if (a instanceof Items x && b instanceof Items y) {
      equal = x.kind == y.kind && order(x, y, false, budget) == 0;
    } else if (a instanceof Map<?, ?> x && b instanceof Map<?, ?> y) {
      equal = x.size() == y.size() && within(x, y, budget);
    } else if (a instanceof Function && b instanceof Function) {
      throw TemplateException.lacking("comparing functions");
    } else {
      equal = a instanceof Undefined ? b instanceof Undefined : a.equals(b);
    }
    budget.leave();
    return equal;
  }

  private static boolean within(Map<?, ?> x, Map<?, ?> y, Budget budget) {
    for (Map.Entry<?, ?> member : x.entrySet()) {
      Object other = Members.lookUp(y, member.getKey(), budget);
      if (other == null || !equal(member.getValue(), other, budget)) {
        return false;
      }
    }
    return true;
  }

  static int order(Object a, Object b, Budget budget) {
    budget.enter();
    int order;
    if (a instanceof MarkedText x) {
      budget.characters(Math.min(x.length(), Values.text(b).length()));
      order = x.compareTo(Values.text(b));
    } else if (a instanceof Items x && b instanceof Items y && x.kind == y.kind) {
      order = order(x, y, true, budget);
    } else if (a instanceof Double || b instanceof Double) {
      double x = Values.real(a);
      double y = Values.real(b);
      if (Double.isNaN(x) || Double.isNaN(y)) {
        throw TemplateException.lacking("comparing with NaN");
      }
      order = x == y ? 0 : Double.compare(x, y);
    } else {
      order = Long.compare(Values.integer(a), Values.integer(b));
    }
    budget.leave();
    return order;
  }

  /** Zero for equal sequences; the sign means something only if they are to be {@code ranked}. */
  private static int order(Items a, Items b, boolean ranked, Budget budget) {
    if (!a.isListOrTuple()) {
      throw Values.wrongType(a, "a list to compare");
    }
    List<Object> x = a.read();
    List<Object> y = b.read();
    for (int i = 0; i < Math.min(x.size(), y.size()); i++) {
      if (!equal(x.get(i), y.get(i), budget)) {
        return ranked ? order(x.get(i), y.get(i), budget) : 1;
      }
    }
    return Integer.compare(x.size(), y.size());
  }

  private static boolean contains(Object whole, Object part, Budget budget) {
    if (Values.plain(whole) instanceof MarkedText text) {
      return Strings.find(text, Values.text(Values.plain(part)), 0, budget) >= 0;
    } else if (whole instanceof Map<?, ?> members) {
      return Members.lookUp(members, part, budget) != null;
    }
    for (Object item : Values.iterate(whole, budget)) {
      if (equal(item, part, budget)) {
        return true;
      }
    }
    return false;
  }
}
