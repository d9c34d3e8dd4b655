package dev.latq.internal.text.value;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;

/** The filters on lists and dictionaries. */
final class ItemFilters {
  private final Object value;
  private final Call call;
  private final Budget budget;

  private ItemFilters(Object value, Call call) {
    this.value = value;
    this.call = call;
    budget = call.budget;
  }

  static Object filter(String name, Object value, Call call) {
    return new ItemFilters(value, call).apply(name);
  }

  private Object apply(String name) {
    return switch (name) {
      case "list" -> Items.list(items());
      case "items" ->
          Items.generator(
              value instanceof Undefined ? List.of() : Members.pairs(Values.map(value), budget));
      case "first", "last" -> end(name);
      case "join" -> {
        MarkedText separator = Values.str(call.take("d", MarkedText.trusted("")), budget);
        yield Strings.join(separator, items().stream().map(attribute()).toList(), budget);
      }
      case "reverse" -> reverse();
      case "map" -> map();
      case "select", "reject" -> select(UnaryOperator.identity(), name.equals("select"));
      case "selectattr", "rejectattr" -> select(path(call.take("name")), name.equals("selectattr"));
      case "sort" -> {
        boolean reverse = call.integer("reverse", 0) != 0;
        yield sorted(items(), key(), reverse);
      }
      case "dictsort" -> dictsort();
      case "min", "max" -> {
        List<Object> items = items();
        UnaryOperator<Object> key = key();
        yield items.isEmpty()
            ? new Undefined(name)
            : Collections.min(items, order(key, name.equals("max")));
      }
      case "unique" -> unique();
      case "sum" -> {
        // Python's sums of floats differ between its versions.
        List<Object> terms = items().stream().map(attribute()).toList();
        Object sum = call.integer("start", 0);
        for (Object term : terms) {
          sum = Arithmetic.apply("+", sum, Values.integer(term), budget);
        }
        yield sum;
      }
      default -> throw TemplateException.lacking("the filter " + Problems.quote(name));
    };
  }

  private List<Object> items() {
    return Values.iterate(value, budget);
  }

  /** Jinja's map and select take any false value for an empty one. */
  private List<Object> itemsIfTrue() {
    return Values.isTrue(value) ? items() : List.of();
  }

  private Object end(String name) {
    boolean first = name.equals("first");
    if (value instanceof MarkedText || (value instanceof Items items && items.hasPositions())) {
      return Members.item(value, first ? 0L : -1L, budget);
    }
    if (!first && isGenerator()) {
      throw Values.wrongType(value, "a list");
    }
    List<Object> items = items();
    return items.isEmpty() ? new Undefined(name) : items.get(first ? 0 : items.size() - 1);
  }

  private Object reverse() {
    if (value instanceof MarkedText) {
      return Members.slice(value, None.NONE, None.NONE, -1L, budget);
    }
    List<Object> reversed = new ArrayList<>(items());
    Collections.reverse(reversed);
    return isGenerator() ? Items.list(reversed) : Items.generator(reversed);
  }

  private boolean isGenerator() {
    return value instanceof Items items && items.kind == Items.Kind.GENERATOR;
  }

  private Items map() {
    UnaryOperator<Object> function;
    if (call.hasPositional()) {
      String filter = call.text("filter").toString();
      List<Object> positional = call.restPositional();
      Map<String, Object> named = call.restNamed();
      function = item -> Filters.apply(filter, item, new Call(budget, positional, named));
    } else {
      Object attribute = call.take("attribute");
      function = path(attribute, call.take("default", None.NONE));
    }
    List<Object> results = new ArrayList<>();
    for (Object item : itemsIfTrue()) {
      budget.items(1);
      results.add(function.apply(item));
    }
    return Items.generator(results);
  }

  private Items select(UnaryOperator<Object> part, boolean wanted) {
    String test = call.hasPositional() ? call.text("test").toString() : null;
    List<Object> arguments = call.restPositional();
    List<Object> chosen = new ArrayList<>();
    for (Object item : itemsIfTrue()) {
      Object tested = part.apply(item);
      boolean holds =
          test == null
              ? Values.isTrue(tested)
              : Tests.test(test, tested, new Call(budget, arguments, Map.of()));
      if (holds == wanted) {
        chosen.add(item);
      }
    }
    return Items.generator(chosen);
  }

  private Items dictsort() {
    UnaryOperator<Object> folding = folding();
    String by = Values.text(call.take("by", MarkedText.trusted("key"))).toString();
    if (!by.equals("key") && !by.equals("value")) {
      throw new TemplateException("dictsort sorts by 'key' or by 'value'");
    }
    long position = by.equals("key") ? 0 : 1;
    return sorted(
        Members.pairs(Values.map(value), budget),
        pair -> folding.apply(Members.item(pair, position, budget)),
        call.integer("reverse", 0) != 0);
  }

  private Items unique() {
    UnaryOperator<Object> key = key();
    Map<Object, Object> seen = new LinkedHashMap<>();
    for (Object item : items()) {
      Object identity = key.apply(item);
      if (Members.lookUp(seen, identity, budget) == null) {
        seen.put(Values.key(identity), item);
      }
    }
    return Items.generator(new ArrayList<>(seen.values()));
  }

  private Items sorted(List<Object> items, UnaryOperator<Object> key, boolean reverse) {
    return Items.list(items.stream().sorted(order(key, reverse)).toList());
  }

  private Comparator<Object> order(UnaryOperator<Object> key, boolean reverse) {
    Comparator<Object> order = (a, b) -> Comparisons.order(key.apply(a), key.apply(b), budget);
    return reverse ? order.reversed() : order;
  }

  /** What the arguments case_sensitive and attribute say to compare. */
  private UnaryOperator<Object> key() {
    UnaryOperator<Object> folding = folding();
    UnaryOperator<Object> attribute = attribute();
    return item -> folding.apply(attribute.apply(item));
  }

  private UnaryOperator<Object> folding() {
    boolean exact = call.flag("case_sensitive");
    return item ->
        !exact && item instanceof MarkedText text
            ? StringMethods.changeCase(text, false, budget)
            : item;
  }

  private UnaryOperator<Object> attribute() {
    return path(call.take("attribute", None.NONE));
  }

  private UnaryOperator<Object> path(Object path) {
    return path(path, None.NONE);
  }

  /** Follows a path such as "function.name", in which digits are positions. */
  private UnaryOperator<Object> path(Object path, Object absent) {
    List<Object> keys = new ArrayList<>();
    if (path instanceof MarkedText text) {
      for (Object key : Strings.split(text, MarkedText.trusted("."), -1, budget)) {
        keys.add(key.toString().matches("[0-9]{1,18}") ? Long.valueOf(key.toString()) : key);
      }
    } else if (path != None.NONE) {
      keys.add(path);
    }
    return item -> {
      Object found = item;
      budget.steps(keys.size());
      for (Object key : keys) {
        found = Members.item(found, key, budget);
        found = found instanceof Undefined && absent != None.NONE ? absent : found;
      }
      return found;
    };
  }
}
