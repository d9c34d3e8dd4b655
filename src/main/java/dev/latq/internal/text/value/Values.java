package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Conversions between values. */
public final class Values {
  private Values() {}

  /** A template's copy of a JSON value. Its strings are marked, unless they are MarkedText. */
  public static Object of(@Nullable Object json) {
    if (json == null) {
      return None.NONE;
    } else if (json instanceof String text) {
      return MarkedText.marked(text);
    } else if (json instanceof Map<?, ?> members) {
      Map<Object, Object> copy = new LinkedHashMap<>();
      members.forEach((key, value) -> copy.put(key(of(key)), of(value)));
      return copy;
    } else if (json instanceof List<?> items) {
      return Items.list(items.stream().map(Values::of).toList());
    } else if (json instanceof Integer number) {
      return number.longValue();
    } else if (json instanceof MarkedText
        || json instanceof Boolean
        || json instanceof Long
        || json instanceof Double
        || json instanceof BigInteger) {
      return json;
    }
    throw new IllegalArgumentException("a template cannot be given a " + json.getClass());
  }

  /** A dictionary of keys and values that alternate. */
  public static Map<Object, Object> dictionary(List<Object> keysAndValues, Budget budget) {
    budget.items(1L + keysAndValues.size() / 2);
    Map<Object, Object> members = new LinkedHashMap<>();
    for (int i = 0; i < keysAndValues.size(); i += 2) {
      budget.characters(keysAndValues.get(i) instanceof MarkedText key ? key.length() : 0);
      members.put(key(keysAndValues.get(i)), keysAndValues.get(i + 1));
    }
    return members;
  }

  public static boolean isTrue(Object value) {
    if (value instanceof Boolean flag) {
      return flag;
    } else if (value instanceof Number number) {
      return number.doubleValue() != 0;
    } else if (plain(value) instanceof MarkedText text) {
      return text.length() > 0;
    } else if (value instanceof Items items) {
      return items.kind == Items.Kind.GENERATOR || !items.read().isEmpty();
    } else if (value instanceof Map<?, ?> members) {
      return !members.isEmpty();
    }
    return value != None.NONE && !(value instanceof Undefined);
  }

  /** What a loop over the value gives. */
  public static List<Object> iterate(Object value, Budget budget) {
    if (value instanceof Items items) {
      List<Object> all = items.read();
      budget.steps(all.size());
      return all;
    } else if (value instanceof Map<?, ?> members) {
      budget.items(members.size());
      return new ArrayList<>(members.keySet());
    } else if (value instanceof MarkedText text) {
      return Strings.characters(text, budget);
    } else if (value instanceof Undefined) {
      return List.of();
    }
    throw wrongType(value, "something to loop over");
  }

  static long length(Object value, Budget budget) {
    if (plain(value) instanceof MarkedText text) {
      budget.characters(text.length());
      return text.toString().codePointCount(0, text.length());
    } else if (value instanceof Items items && items.kind != Items.Kind.GENERATOR) {
      return items.read().size();
    } else if (value instanceof Map<?, ?> members) {
      return members.size();
    } else if (value instanceof Undefined) {
      return 0;
    }
    throw wrongType(value, "something with a length");
  }

  /** Python's str. */
  static MarkedText str(Object value, Budget budget) {
    if (plain(value) instanceof MarkedText text) {
      return text;
    }
    return value instanceof Undefined ? MarkedText.trusted("") : Printer.repr(value, budget);
  }

  static Object plain(Object value) {
    return value instanceof Safe safe ? safe.text() : value;
  }

  static MarkedText text(Object value) {
    if (value instanceof MarkedText text) {
      return text;
    }
    throw wrongType(value, "a string");
  }

  static Map<?, ?> map(Object value) {
    if (value instanceof Map<?, ?> members) {
      return members;
    }
    throw wrongType(value, "a dictionary");
  }

  static boolean isInteger(Object value) {
    return value instanceof Long || value instanceof Boolean;
  }

  static boolean isNumber(Object value) {
    return value instanceof Number || value instanceof Boolean;
  }

  static long integer(Object value) {
    if (value instanceof Boolean flag) {
      return flag ? 1 : 0;
    } else if (value instanceof Long number) {
      return number;
    }
    throw wrongType(value, "an integer");
  }

  static double real(Object value) {
    if (value instanceof Double number) {
      return number;
    }
    long whole = integer(value);
    // Python compares and divides such integers exactly.
    if (whole > 1L << 53 || whole < -(1L << 53)) {
      throw TemplateException.lacking("an integer of over 53 bits as a float");
    }
    return (double) whole;
  }

  /** A dictionary's key. To Python 1, 1.0 and True are one key, so only the first is taken. */
  static Object key(Object value) {
    if (value instanceof MarkedText || value instanceof Long || value == None.NONE) {
      return value;
    }
    throw wrongType(value, "a string or an integer, as a key,");
  }

  static TemplateException wrongType(Object value, String expected) {
    return value instanceof Undefined undefined
        ? undefined.error()
        : new TemplateException(expected + " is needed, and it has " + describe(value));
  }

  private static String describe(Object value) {
    if (value instanceof Items items) {
      return "a " + items.kind.name().toLowerCase(Locale.ROOT);
    } else if (value instanceof MarkedText || value instanceof Safe) {
      return value instanceof Safe ? "a safe string" : "a string";
    } else if (value instanceof Map) {
      return "a dictionary";
    } else if (value instanceof Function || value instanceof Attributes) {
      return value instanceof Function ? "a function" : "a namespace or a loop";
    }
    return value == None.NONE ? "none" : value.toString();
  }
}
