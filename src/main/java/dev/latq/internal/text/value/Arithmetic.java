package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.util.ArrayList;
import java.util.List;

/** The operators that make new values. Integers have 64 bits, and overflow is an error. */
public final class Arithmetic {
  private Arithmetic() {}

  public static Object sign(boolean negate, Object value) {
    return value instanceof Double real
        ? (Object) (negate ? -real : real)
        : integers(negate ? "-" : "+", 0, Values.integer(value));
  }

  public static Object apply(String operator, Object a, Object b, Budget budget) {
    if (operator.equals("~")) {
      return new Output(budget).print(a).print(b).text();
    } else if (operator.equals("+") && !Values.isNumber(a)) {
      return join(a, b, budget);
    } else if (operator.equals("*") && !(Values.isNumber(a) && Values.isNumber(b))) {
      return Values.isNumber(a) ? repeat(b, a, budget) : repeat(a, b, budget);
    } else if (operator.equals("%") && a instanceof MarkedText) {
      throw TemplateException.lacking("formatting with %");
    } else if (a instanceof Double || b instanceof Double || operator.equals("/")) {
      return reals(operator, Values.real(a), Values.real(b));
    }
    return integers(operator, Values.integer(a), Values.integer(b));
  }

  private static Object join(Object a, Object b, Budget budget) {
    if (a instanceof Items x && b instanceof Items y && x.isListOrTuple() && x.kind == y.kind) {
      List<Object> both = new ArrayList<>(Values.iterate(x, budget));
      both.addAll(Values.iterate(y, budget));
      return new Items(x.kind, both);
    } else if (a instanceof Safe || b instanceof Safe) {
      return new Safe(
          new Output(budget).add(Strings.html(a, budget)).add(Strings.html(b, budget)).text());
    } else if (a instanceof Items) {
      throw Values.wrongType(b, "a list to add to a list");
    }
    return new Output(budget).add(Values.text(a)).add(Values.text(b)).text();
  }

  private static Object repeat(Object value, Object count, Budget budget) {
    long times = Values.integer(count);
    if (value instanceof Items items && items.isListOrTuple()) {
      List<Object> all = new ArrayList<>();
      for (long i = 0; i < times; i++) {
        budget.steps(1);
        all.addAll(Values.iterate(items, budget));
      }
      return new Items(items.kind, all);
    }
    return Strings.repeat(Values.text(value), times, budget);
  }

  private static double reals(String operator, double a, double b) {
    if (operator.equals("/") && b == 0) {
      throw new TemplateException("it divides by zero");
    }
    return switch (operator) {
      case "+" -> a + b;
      case "-" -> a - b;
      case "*" -> a * b;
      case "/" -> a / b;
      default -> throw TemplateException.lacking(operator + " on floats");
    };
  }

  private static long integers(String operator, long a, long b) {
    try {
      return switch (operator) {
        case "+" -> Math.addExact(a, b);
        case "-" -> Math.subtractExact(a, b);
        case "*" -> Math.multiplyExact(a, b);
        case "//" -> b == -1 ? Math.negateExact(a) : Math.floorDiv(a, b);
        case "%" -> Math.floorMod(a, b);
        case "**" -> power(a, b);
        default -> throw new IllegalArgumentException(operator);
      };
    } catch (ArithmeticException e) {
      throw b == 0
          ? new TemplateException("it divides by zero")
          : TemplateException.lacking("integers of over 64 bits");
    }
  }

  private static long power(long base, long exponent) {
    if (exponent < 0 || exponent >= Long.SIZE) {
      throw TemplateException.lacking("the exponent " + exponent);
    }
    long power = 1;
    for (long i = 0; i < exponent; i++) {
      power = Math.multiplyExact(power, base);
    }
    return power;
  }
}
