package dev.latq.internal.format.container;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.latq.Lattice;
import dev.latq.internal.Families;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.Fields;
import dev.latq.internal.format.DType;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.UnitSizes;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.IntFunction;

/**
 * The JSON objects that describe a code and a coded tensor. Their values are integers, arrays of
 * integers, booleans and plain words. Reading throws IllegalArgumentException for anything else.
 */
final class Parameters implements Fields {
  private static final JsonFactory JSON = new JsonFactory();
  private static final int MAX_CHARACTERS = 4096;

  private final Map<String, Object> fields = new HashMap<>();

  static String text(Code code) {
    StringBuilder text = new StringBuilder("{\"lattice\":\"" + name(code.lattice()) + "\"");
    code.fields().forEach((field, value) -> text.append(",\"" + field + "\":" + value));
    return text.append('}').toString().replace(" ", "");
  }

  static String name(Lattice lattice) {
    return lattice.name().toLowerCase(Locale.ROOT);
  }

  static String text(TensorLayout tensor, MatrixLayout matrix, int code, UnitSizes steps) {
    return ("{\"dtype\":\"" + tensor.dtype().name() + "\"")
        + (",\"shape\":" + array(tensor.shape()))
        + (",\"transposed\":" + matrix.transposed())
        + (",\"columns\":" + matrix.columns())
        + (",\"kept\":" + matrix.rowFormat().kept())
        + (",\"seed\":\"" + matrix.rowFormat().seed() + "\"")
        + (",\"code\":" + code)
        + (",\"entropy\":" + matrix.entropyCoded())
        + (",\"steps\":" + array(List.of(steps.plain(), steps.unbiased(), steps.mmse())) + "}");
  }

  private static String array(List<? extends Number> numbers) {
    return numbers.toString().replace(" ", "");
  }

  Parameters(String text) {
    require(text.length() <= MAX_CHARACTERS, "the text is too long");
    try (JsonParser parser = JSON.createParser(text)) {
      require(parser.nextToken() == JsonToken.START_OBJECT, "the text is no JSON object");
      while (parser.nextToken() == JsonToken.FIELD_NAME) {
        require(fields.put(parser.currentName(), value(parser)) == null, "a field occurs twice");
      }
      require(parser.nextToken() == null, "the text goes on after its object");
    } catch (IOException e) {
      throw new IllegalArgumentException("the text is no valid JSON", e);
    }
  }

  private static Object value(JsonParser parser) throws IOException {
    JsonToken token = parser.nextToken();
    if (token == JsonToken.VALUE_STRING) {
      return parser.getText();
    } else if (token == JsonToken.VALUE_NUMBER_INT) {
      return parser.getLongValue();
    } else if (token != JsonToken.START_ARRAY) {
      return parser.getBooleanValue();
    }
    List<Long> numbers = new ArrayList<>();
    while (parser.nextToken() == JsonToken.VALUE_NUMBER_INT) {
      numbers.add(parser.getLongValue());
    }
    require(parser.currentToken() == JsonToken.END_ARRAY, "an array holds more than integers");
    return numbers;
  }

  Code code() {
    String name = get("lattice", String.class);
    for (Lattice lattice : Lattice.values()) {
      if (name(lattice).equals(name)) {
        Code code = Families.of(lattice).read(lattice, this);
        int expected = 1 + code.fields().size();
        require(
            fields.size() == expected,
            "expected " + expected + " fields, but found " + fields.size());
        return code;
      }
    }
    throw new IllegalArgumentException("the lattice is unknown");
  }

  TensorLayout tensor(String name, IntFunction<Code> codes, boolean columnScales) {
    require(fields.size() == 9, "expected 9 fields, but found " + fields.size());
    DType dtype =
        DType.named(get("dtype", String.class))
            .orElseThrow(() -> new IllegalArgumentException("the dtype is unknown"));
    RowFormat rowFormat =
        new RowFormat(codes.apply(integer("code")), integer("columns"), integer("kept"), seed());
    long elements = dtype.byteLength(longs("shape")) / dtype.bytes();
    MatrixLayout matrix =
        new MatrixLayout(
            rowFormat,
            narrow(elements / rowFormat.columns()),
            get("transposed", Boolean.class),
            columnScales ? rowFormat.columns() : 0,
            get("entropy", Boolean.class));
    return new TensorLayout(name, dtype, longs("shape"), matrix);
  }

  private long seed() {
    String seed = get("seed", String.class);
    // Java alone would take a plus sign, and the digits of other scripts.
    require(seed.matches("-?[0-9]+"), "the seed is no decimal number");
    return Long.parseLong(seed);
  }

  UnitSizes steps() {
    List<Long> steps = longs("steps");
    require(steps.size() == 3, "expected 3 steps, but found " + steps.size());
    return new UnitSizes(steps.get(0), steps.get(1), steps.get(2));
  }

  @Override
  public List<Integer> integers(String field) {
    return longs(field).stream().map(Parameters::narrow).toList();
  }

  @Override
  public int integer(String field) {
    return narrow(get(field, Long.class));
  }

  private List<Long> longs(String field) {
    List<?> numbers = get(field, List.class);
    return numbers.stream().map(Long.class::cast).toList();
  }

  private <T> T get(String field, Class<T> type) {
    Object value = fields.get(field);
    if (!type.isInstance(value)) {
      throw new IllegalArgumentException("'" + field + "' is missing or has the wrong type");
    }
    return type.cast(value);
  }

  private static int narrow(long number) {
    require(number == (int) number, number + " is out of range");
    return (int) number;
  }

  private static void require(boolean condition, String fault) {
    if (!condition) {
      throw new IllegalArgumentException(fault);
    }
  }
}
