package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Writes values as Python's repr and json.dumps do, which differ in spelling only. */
final class Printer {
  private final Budget budget;
  private final Output out;
  private boolean json;
  private boolean ascii;
  private boolean sorted;
  private @Nullable MarkedText indent;
  private MarkedText comma = MarkedText.trusted(", ");
  private MarkedText colon = MarkedText.trusted(": ");

  private Printer(Budget budget) {
    this.budget = budget;
    out = new Output(budget);
  }

  static MarkedText repr(Object value, Budget budget) {
    Printer printer = new Printer(budget);
    printer.write(value, 0);
    return printer.out.text();
  }

  /** The filter "tojson" as transformers defines it, with no escapes for HTML. */
  static MarkedText json(Object value, Call call) {
    Printer printer = new Printer(call.budget);
    printer.json = true;
    printer.ascii = call.flag("ensure_ascii");
    Object indent = call.take("indent", None.NONE);
    if (indent != None.NONE) {
      printer.indent = Strings.indentation(indent, call.budget);
      printer.comma = MarkedText.trusted(",");
    }
    Object separators = call.take("separators", None.NONE);
    if (separators != None.NONE) {
      List<Object> two = Values.iterate(separators, call.budget);
      if (two.size() != 2) {
        throw new TemplateException("tojson needs two separators");
      }
      printer.comma = Values.text(two.get(0));
      printer.colon = Values.text(two.get(1));
    }
    printer.sorted = call.flag("sort_keys");
    printer.write(value, 0);
    return printer.out.text();
  }

  private void write(Object value, int level) {
    budget.enter();
    if (value instanceof MarkedText text) {
      quote(text);
    } else if (value instanceof Boolean flag) {
      out.add(json ? flag.toString() : flag ? "True" : "False");
    } else if (value instanceof Number) {
      out.add(value instanceof Double real ? real(real) : value.toString());
    } else if (value == None.NONE) {
      out.add(json ? "null" : "None");
    } else if (value instanceof Items items && items.isListOrTuple()) {
      boolean round = !json && items.kind == Items.Kind.TUPLE;
      out.add(round ? "(" : "[");
      writeAll(items.read(), null, level);
      out.add(!round ? "]" : items.read().size() == 1 ? ",)" : ")");
    } else if (value instanceof Map<?, ?> members) {
      List<Object> keys = new ArrayList<>(members.keySet());
      if (sorted) {
        keys.sort((a, b) -> Comparisons.order(a, b, budget));
      }
      out.add("{");
      writeAll(keys, members, level);
      out.add("}");
    } else {
      throw Values.wrongType(value, "something that can be written");
    }
    budget.leave();
  }

  private void writeAll(List<Object> items, @Nullable Map<?, ?> members, int level) {
    for (int i = 0; i < items.size(); i++) {
      if (i > 0) {
        out.add(comma);
      }
      newLine(level + 1);
      Object item = items.get(i);
      String quotes = json && members != null && !(item instanceof MarkedText) ? "\"" : "";
      out.add(quotes);
      write(item, level + 1);
      if (members != null) {
        out.add(quotes).add(colon);
        write(Objects.requireNonNull(members.get(item)), level + 1);
      }
    }
    if (!items.isEmpty()) {
      newLine(level);
    }
  }

  private void newLine(int level) {
    if (indent != null) {
      out.add("\n").add(Strings.repeat(indent, level, budget));
    }
  }

  private void quote(MarkedText marked) {
    String text = marked.toString();
    char quote = json || (text.contains("'") && !text.contains("\"")) ? '"' : '\'';
    out.add(String.valueOf(quote));
    out.add(Strings.escape(marked, c -> c == quote ? "\\" + quote : escape(c), budget));
    out.add(String.valueOf(quote));
  }

  private @Nullable String escape(int c) {
    int known = (json ? "\\\n\r\t\b\f" : "\\\n\r\t").indexOf(c);
    HexFormat hex = HexFormat.of();
    if (known >= 0) {
      return "\\" + "\\nrtbf".charAt(known);
    } else if (json) {
      if (c >= 0x20 && !(ascii && c >= 0x7f)) {
        return null;
      }
      char[] units = Character.toChars(c);
      String first = "\\u" + hex.toHexDigits(units[0]);
      return units.length == 1 ? first : first + "\\u" + hex.toHexDigits(units[1]);
    } else if (isPrintable(c)) {
      return null;
    }
    return c < 0x100
        ? "\\x" + hex.toHexDigits((byte) c)
        : c < 0x10000 ? "\\u" + hex.toHexDigits((char) c) : "\\U" + hex.toHexDigits(c);
  }

  private static boolean isPrintable(int c) {
    return switch (Character.getType(c)) {
      case Character.CONTROL,
          Character.FORMAT,
          Character.SURROGATE,
          Character.PRIVATE_USE,
          Character.UNASSIGNED ->
          false;
      default -> c == ' ' || !Character.isSpaceChar(c);
    };
  }

  /** The fewest digits that give the number back, which Java 17's own text does not promise. */
  private String real(double value) {
    if (Double.isNaN(value)) {
      return json ? "NaN" : "nan";
    }
    String sign = Math.copySign(1, value) < 0 ? "-" : "";
    if (Double.isInfinite(value)) {
      return sign + (json ? "Infinity" : "inf");
    }
    budget.steps(100);
    BigDecimal exact = new BigDecimal(Math.abs(value));
    BigDecimal rounded;
    int precision = 0;
    do {
      rounded = exact.round(new MathContext(++precision, RoundingMode.HALF_EVEN));
    } while (Double.parseDouble(rounded.toString()) != Math.abs(value));
    int exponent = rounded.precision() - rounded.scale() - 1;
    if (exponent >= -4 && exponent < 16) {
      String plain = rounded.toPlainString();
      return sign + plain + (plain.contains(".") ? "" : ".0");
    }
    return sign
        + rounded.scaleByPowerOfTen(-exponent).stripTrailingZeros().toPlainString()
        + (exponent < 0 ? "e-" : "e+")
        + (Math.abs(exponent) < 10 ? "0" : "")
        + Math.abs(exponent);
  }
}
