package dev.latq.internal.text.value;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import java.math.BigInteger;
import java.util.Map;

/** What may follow "is". */
public final class Tests {
  private Tests() {}

  public static boolean test(String name, Object value, Call call) {
    return (Boolean) call.to((Function) arguments -> holds(name, value, arguments));
  }

  private static boolean holds(String name, Object value, Call call) {
    boolean sized =
        Values.plain(value) instanceof MarkedText
            || value instanceof Map
            || value instanceof Undefined;
    if (value instanceof Attributes
        && !(value instanceof Namespace)
        && (name.equals("iterable") || name.equals("callable"))) {
      return true; // A loop.
    }
    return switch (name) {
      case "defined" -> !(value instanceof Undefined);
      case "undefined" -> value instanceof Undefined;
      case "none" -> value == None.NONE;
      case "true" -> value.equals(true);
      case "false" -> value.equals(false);
      case "boolean" -> value instanceof Boolean;
      case "integer" -> value instanceof Long || value instanceof BigInteger;
      case "float" -> value instanceof Double;
      case "number" -> Values.isNumber(value);
      case "string" -> Values.plain(value) instanceof MarkedText;
      case "mapping" -> value instanceof Map;
      case "iterable" -> sized || value instanceof Items;
      case "sequence" -> sized || (value instanceof Items items && items.hasPositions());
      case "callable" -> value instanceof Function || value instanceof Undefined;
      case "odd" -> Values.integer(value) % 2 != 0;
      case "even" -> Values.integer(value) % 2 == 0;
      case "divisibleby" -> Arithmetic.apply("%", value, call.take("num"), call.budget).equals(0L);
      case "sameas" -> isSame(value, call.take("other"));
      case "eq", "equalto", "==" -> compare("==", value, call);
      case "ne", "!=" -> compare("!=", value, call);
      case "lt", "lessthan", "<" -> compare("<", value, call);
      case "le", "<=" -> compare("<=", value, call);
      case "gt", "greaterthan", ">" -> compare(">", value, call);
      case "ge", ">=" -> compare(">=", value, call);
      case "in" -> compare("in", value, call);
      default -> throw TemplateException.lacking("the test " + Problems.quote(name));
    };
  }

  private static boolean compare(String operator, Object value, Call call) {
    return Comparisons.test(operator, value, call.take("other"), call.budget);
  }

  /** Whether two other values are one object is up to Python's interpreter. */
  private static boolean isSame(Object value, Object other) {
    if (other instanceof Boolean || other == None.NONE) {
      return other.equals(value);
    }
    throw TemplateException.lacking("'sameas' with other values than true, false and none");
  }
}
