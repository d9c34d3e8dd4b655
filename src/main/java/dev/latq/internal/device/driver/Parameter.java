package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * One parameter of a kernel, as its source declares it. Drivers tell only some of this, and not of
 * a program that came from a cache.
 *
 * @param type without qualifiers and sign
 */
record Parameter(String name, String type, boolean pointer) {
  private static final Pattern DECLARATION = Pattern.compile("(\\w+)[ \\n]*(\\*?)\\s*(\\w+)\\s*$");

  /** Those of a kernel, whose name may stand in the source as a macro. */
  static List<Parameter> of(String source, String kernel) {
    Matcher alias = Pattern.compile("#define (\\w+) " + kernel + "\n").matcher(source);
    int start = source.indexOf("\nKERNEL " + (alias.find() ? alias.group(1) : kernel) + "(");
    if (start < 0) {
      throw new IllegalArgumentException("the program has no kernel " + kernel);
    }
    String list = source.substring(source.indexOf('(', start) + 1, source.indexOf(')', start));
    List<Parameter> parameters = new ArrayList<>();
    for (String text : list.split(",", -1)) {
      Matcher match = DECLARATION.matcher(text);
      if (!match.find()) {
        throw new IllegalArgumentException(kernel + " has a parameter that is not plain: " + text);
      }
      String type = match.group(1).replaceFirst("^u(?=char|short|int|long)", "");
      parameters.add(new Parameter(match.group(3), type, !match.group(2).isEmpty()));
    }
    return parameters;
  }

  /** A pointer to void or to a struct takes a tensor of any type. */
  boolean takes(Object value) {
    if (pointer) {
      return value instanceof DeviceTensor tensor
          && tensor.offset == 0
          && switch (type) {
            case "char" -> tensor.type == ElementType.BYTE;
            case "short" -> tensor.type == ElementType.SHORT;
            case "int" -> tensor.type == ElementType.INT;
            case "long" -> tensor.type == ElementType.LONG;
            case "float" -> tensor.type == ElementType.FLOAT;
            default -> true;
          };
    }
    return switch (type) {
      case "int" -> value instanceof Integer;
      case "long" -> value instanceof Long;
      case "float" -> value instanceof Float;
      case "int4" -> value instanceof int[] ints && ints.length <= 4;
      case "float4" -> value instanceof float[] floats && floats.length <= 4;
      default -> false;
    };
  }

  @Override
  public String toString() {
    return type + (pointer ? " *" : " ") + name;
  }
}
