package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The dot, the subscript and the slice. */
public final class Members {
  private static final Set<String> OF_DICTIONARIES =
      Set.of("get", "items", "keys", "values", "copy", "fromkeys");

  /** Jinja's sandbox hides these methods, and with them the keys of the same names. */
  private static final Set<String> HIDDEN =
      Set.of("clear", "pop", "popitem", "setdefault", "update");

  // Python has these and latq does not, so they are errors and not undefined.
  private static final Set<String> OF_SEQUENCES =
      Set.of("index", "count", "copy", "start", "stop", "step", "isdisjoint", "mapping");
  private static final Set<String> OF_FUNCTIONS =
      Set.of("name", "arguments", "caller", "catch_kwargs", "catch_varargs", "fromkeys");
  private static final Set<String> OF_NUMBERS =
      Set.of("real", "imag", "numerator", "denominator", "conjugate", "hex", "is_integer");

  private Members() {}

  /** {@code value.name}: a method first, and else a key. */
  public static Object attribute(Object value, MarkedText name, Budget budget) {
    Object found = method(value, name.toString());
    if (found == null && value instanceof Map<?, ?> members) {
      found = lookUp(members, name, budget);
    }
    return found == null ? new Undefined(name.toString()) : found;
  }

  /** {@code value[key]}: a key or a position first, and else a method. */
  public static Object item(Object value, Object key, Budget budget) {
    Object found = null;
    if (value instanceof Undefined || value instanceof Safe || key instanceof Safe) {
      throw Values.wrongType(key instanceof Safe ? key : value, "a plain value to look into");
    } else if (value instanceof Map<?, ?> members) {
      found = lookUp(members, key, budget);
    } else if (Values.isInteger(key) && hasPositions(value)) {
      long length = Values.length(value, budget);
      long at = Values.integer(key) + (Values.integer(key) < 0 ? length : 0);
      if (at >= 0 && at < length) {
        found =
            value instanceof Items items
                ? items.read().get((int) at)
                : substring(Values.text(value), at, at + 1);
      }
    }
    if (found == null && key instanceof MarkedText name) {
      budget.characters(name.length());
      found = method(value, name.toString());
    }
    boolean named = key instanceof MarkedText || key instanceof Long;
    return found == null ? new Undefined(named ? key.toString() : "item") : found;
  }

  static @Nullable Object lookUp(Map<?, ?> members, Object key, Budget budget) {
    budget.characters(key instanceof MarkedText text ? text.length() : 0);
    return key instanceof Undefined ? null : members.get(Values.key(key));
  }

  private static boolean hasPositions(Object value) {
    return value instanceof MarkedText || (value instanceof Items items && items.hasPositions());
  }

  private static MarkedText substring(MarkedText text, long from, long to) {
    int start = text.toString().offsetByCodePoints(0, (int) from);
    return text.slice(start, text.toString().offsetByCodePoints(start, (int) (to - from)));
  }

  public static Object slice(Object value, Object start, Object stop, Object by, Budget budget) {
    if (!hasPositions(value)) {
      throw Values.wrongType(value, "a string or a list to slice");
    }
    long step = by == None.NONE ? 1 : Values.integer(by);
    if (step == 0 || step != (int) step) {
      throw new TemplateException("a slice cannot have the step " + step);
    }
    long length = Values.length(value, budget);
    long from = bound(start, length, step, step > 0 ? 0 : length - 1);
    long to = bound(stop, length, step, step > 0 ? length : -1);
    if (step == 1 && value instanceof MarkedText text) {
      return substring(text, from, Math.max(from, to));
    }
    List<Object> all = value instanceof Items items ? items.read() : Values.iterate(value, budget);
    List<Object> chosen = new ArrayList<>();
    for (long at = from; step > 0 ? at < to : at > to; at += step) {
      chosen.add(all.get((int) at));
    }
    budget.steps(chosen.size());
    return value instanceof Items items
        ? new Items(items.kind, chosen)
        : Strings.join(MarkedText.trusted(""), chosen, budget);
  }

  private static long bound(Object given, long length, long step, long absent) {
    if (given == None.NONE) {
      return absent;
    }
    long at = Values.integer(given);
    long shift = step < 0 ? -1 : 0;
    return Math.max(shift, Math.min(length + shift, at < 0 ? at + length : at));
  }

  private static @Nullable Object method(Object value, String name) {
    if (value instanceof Attributes attributes) {
      return attributes.get(name);
    } else if (value instanceof MarkedText text && StringMethods.NAMES.contains(name)) {
      return (Function) call -> StringMethods.call(text, name, call);
    } else if (value instanceof Map<?, ?> members && OF_DICTIONARIES.contains(name)) {
      return (Function) call -> dictionaryMethod(members, name, call);
    } else if (value instanceof Map && HIDDEN.contains(name)) {
      return new Undefined(name);
    } else if (value instanceof Undefined || value instanceof Safe) {
      throw Values.wrongType(value, "a plain value to look into");
    } else if ((value instanceof Items && OF_SEQUENCES.contains(name))
        || (value instanceof Function && OF_FUNCTIONS.contains(name))
        || (Values.isNumber(value) && OF_NUMBERS.contains(name))) {
      throw TemplateException.lacking("the attribute '" + name + "'");
    }
    return null;
  }

  private static Object dictionaryMethod(Map<?, ?> members, String name, Call call) {
    if (name.equals("get")) {
      Object found = lookUp(members, call.take("key"), call.budget);
      Object absent = call.take("default", None.NONE);
      return found == null ? absent : found;
    }
    call.budget.steps(members.size());
    return switch (name) {
      case "items" -> new Items(Items.Kind.VIEW, pairs(members, call.budget));
      case "keys" -> new Items(Items.Kind.VIEW, new ArrayList<>(members.keySet()));
      case "values" -> new Items(Items.Kind.VIEW, new ArrayList<>(members.values()));
      default -> throw TemplateException.lacking("the dictionary method '" + name + "'");
    };
  }

  static List<Object> pairs(Map<?, ?> members, Budget budget) {
    budget.items(members.size());
    List<Object> pairs = new ArrayList<>();
    members.forEach((key, value) -> pairs.add(Items.tuple(key, value)));
    return pairs;
  }
}
