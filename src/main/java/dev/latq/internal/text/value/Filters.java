package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/** The filters on single values. */
public final class Filters {
  private static final Pattern INTEGER = Pattern.compile("[-+]?[0-9]{1,18}");
  private static final Pattern DECIMAL =
      Pattern.compile("[-+]?([0-9]++\\.?[0-9]*+|\\.[0-9]++)([eE][-+]?[0-9]++)?");

  /** Python's other spellings of numbers, and some text that is close to them. */
  private static final Pattern NEARLY_A_NUMBER =
      Pattern.compile("(?i)[-+]?(nan|inf|infinity)|(?=.*?(_|[\\p{Nd}&&[^0-9]]))[-+.e_\\p{Nd}]++");

  private Filters() {}

  public static Object apply(String name, Object value, Call call) {
    call.budget.enter();
    Object result = call.to((Function) arguments -> filter(name, value, arguments));
    call.budget.leave();
    return result;
  }

  private static Object filter(String name, Object value, Call call) {
    Budget budget = call.budget;
    return switch (name) {
      case "default", "d" -> {
        Object otherwise = call.take("default_value", MarkedText.trusted(""));
        boolean replaceFalse = call.flag("boolean");
        yield value instanceof Undefined || (replaceFalse && !Values.isTrue(value))
            ? otherwise
            : value;
      }
      case "length", "count" -> Values.length(value, budget);
      case "string" -> value instanceof Safe ? value : Values.str(value, budget);
      case "safe" -> new Safe(Values.str(value, budget));
      case "escape", "e" ->
          value instanceof Safe ? value : new Safe(Strings.html(Values.str(value, budget), budget));
      case "tojson" -> Printer.json(Values.plain(value), call);
      case "trim" -> stringMethod(value, "strip", call);
      case "upper", "lower", "capitalize" -> stringMethod(value, name, call);
      case "replace" -> {
        MarkedText old = Values.str(call.take("old"), budget);
        MarkedText fresh = Values.str(call.take("new"), budget);
        List<Object> arguments = List.of(old, fresh, call.integer("count", -1));
        yield StringMethods.call(
            Values.str(value, budget), name, new Call(budget, arguments, Map.of()));
      }
      case "indent" -> indent(Values.text(value), call);
      case "int" -> number(value, true, call.take("default", 0L), budget);
      case "float" -> number(value, false, call.take("default", 0.0), budget);
      case "abs" ->
          value instanceof Double real
              ? (Object) Math.abs(real)
              : Arithmetic.sign(Values.integer(value) < 0, value);
      default -> ItemFilters.filter(name, value, call);
    };
  }

  private static Object stringMethod(Object value, String name, Call call) {
    Object result = StringMethods.call(Values.str(value, call.budget), name, call);
    return value instanceof Safe ? new Safe(Values.text(result)) : result;
  }

  private static MarkedText indent(MarkedText text, Call call) {
    Budget budget = call.budget;
    MarkedText indent = Strings.indentation(call.take("width", 4L), budget);
    boolean first = call.flag("first");
    boolean blank = call.flag("blank");
    List<Object> lines = Strings.lines(new Output(budget).add(text).add("\n").text(), budget);
    Output out = new Output(budget);
    for (int i = 0; i < lines.size(); i++) {
      out.add(i == 0 ? "" : "\n");
      if (i == 0 ? first : blank || Values.isTrue(lines.get(i))) {
        out.add(indent);
      }
      out.print(lines.get(i));
    }
    return out.text();
  }

  private static Object number(Object value, boolean whole, Object otherwise, Budget budget) {
    Object number = value;
    if (Values.plain(value) instanceof MarkedText text) {
      budget.characters(text.length());
      String digits = Strings.strip(text, None.NONE, true, true).toString();
      if (whole && INTEGER.matcher(digits).matches()) {
        return Long.parseLong(digits);
      } else if (DECIMAL.matcher(digits).matches()) {
        number = Double.parseDouble(digits);
      } else if (NEARLY_A_NUMBER.matcher(digits).matches()) {
        throw TemplateException.lacking("numbers that are not written in plain decimal digits");
      }
    }
    if (value instanceof Undefined undefined) {
      throw undefined.error();
    } else if (!Values.isNumber(number)) {
      return otherwise;
    } else if (!whole) {
      return Values.real(number);
    } else if (number instanceof Double real) {
      if (!(Math.abs(real) < 0x1p53)) {
        throw TemplateException.lacking("the integer of " + real);
      }
      return real.longValue();
    }
    return Values.integer(number);
  }
}
