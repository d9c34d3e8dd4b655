package dev.latq.internal.text.value;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** The functions that Jinja and transformers give every template. */
public final class Globals {
  private static final int LONGEST_RANGE = 100_000;

  /** The fields of strftime, and Java's patterns for them. */
  private static final String FIELDS = "YymdHIMSBbAajp";

  private static final List<String> PATTERNS =
      List.of(
          "uuuu", "uu", "MM", "dd", "HH", "hh", "mm", "ss", "MMMM", "MMM", "EEEE", "EEE", "DDD",
          "a");

  private Globals() {}

  public static Map<String, Object> at(LocalDateTime now) {
    Map<String, Function> functions = new HashMap<>();
    functions.put("range", Globals::range);
    functions.put("dict", Globals::dictionary);
    functions.put("namespace", Globals::namespace);
    functions.put("strftime_now", call -> strftime(now, call.text("format"), call.budget));
    functions.put(
        "raise_exception",
        call -> {
          throw new TemplateException(
              Values.str(call.take("message"), call.budget).toString(), true);
        });
    for (String name : List.of("cycler", "joiner", "lipsum")) {
      functions.put(
          name,
          call -> {
            throw TemplateException.lacking("the function '" + name + "'");
          });
    }
    return new HashMap<>(functions);
  }

  private static Items range(Call call) {
    long first = Values.integer(call.take("stop"));
    boolean hasStart = call.hasPositional();
    long stop = call.integer("stop", first);
    long step = call.integer("step", 1);
    if (step == 0) {
      throw new TemplateException("a range cannot have the step 0");
    }
    List<Object> numbers = new ArrayList<>();
    for (long i = hasStart ? first : 0; step > 0 ? i < stop : i > stop; ) {
      numbers.add(i);
      Budget.check(numbers.size(), LONGEST_RANGE, "items in a range");
      i = Values.integer(Arithmetic.apply("+", i, step, call.budget));
    }
    call.budget.steps(numbers.size());
    return new Items(Items.Kind.RANGE, numbers);
  }

  private static Map<Object, Object> dictionary(Call call) {
    Map<Object, Object> members = new LinkedHashMap<>();
    if (call.hasPositional()) {
      members.putAll(Values.map(call.take("mapping")));
    }
    call.restNamed().forEach((name, value) -> members.put(MarkedText.trusted(name), value));
    call.budget.items(members.size());
    return members;
  }

  private static Namespace namespace(Call call) {
    Namespace namespace = new Namespace();
    dictionary(call).forEach((name, value) -> namespace.set(Values.text(name).toString(), value));
    return namespace;
  }

  private static MarkedText strftime(LocalDateTime now, MarkedText format, Budget budget) {
    budget.items(format.length());
    String text = format.toString();
    StringBuilder result = new StringBuilder();
    int copied = 0;
    for (int at; (at = text.indexOf('%', copied)) >= 0; copied = at + 2) {
      char letter = at + 1 < text.length() ? text.charAt(at + 1) : ' ';
      int field = FIELDS.indexOf(letter);
      if (field < 0 && letter != '%') {
        throw TemplateException.lacking(Problems.quote("%" + letter) + " in strftime_now");
      }
      result.append(text, copied, at);
      result.append(
          field < 0
              ? "%"
              : DateTimeFormatter.ofPattern(PATTERNS.get(field), Locale.US).format(now));
    }
    return format.derive(result.append(text, copied, text.length()).toString());
  }
}
