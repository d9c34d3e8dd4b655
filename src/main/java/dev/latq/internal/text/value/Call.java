package dev.latq.internal.text.value;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A call's arguments. The callee takes them in order, and one that is left over is an error. */
public final class Call {
  final Budget budget;
  private final List<Object> positional;
  private final Map<String, Object> named;
  private int taken;

  public Call(Budget budget, List<Object> positional, Map<String, Object> named) {
    this.budget = budget;
    this.positional = positional;
    this.named = new LinkedHashMap<>(named);
    budget.steps(positional.size() + (long) named.size());
  }

  /** Calls a value with these arguments. */
  public Object to(Object callee) {
    if (!(callee instanceof Function function)) {
      throw Values.wrongType(callee, "a function");
    }
    Object result = function.call(this);
    if (taken < positional.size()) {
      throw new TemplateException("a call has too many arguments");
    } else if (!named.isEmpty()) {
      throw TemplateException.lacking(
          "the argument " + Problems.quote(named.keySet().iterator().next()) + " here");
    }
    return result;
  }

  /** The next argument, by its position or its name; null if it is not given. */
  public @Nullable Object optional(String name) {
    return taken < positional.size() ? positional.get(taken++) : named.remove(name);
  }

  Object take(String name, Object absent) {
    Object value = optional(name);
    return value == null ? absent : value;
  }

  Object take(String name) {
    Object value = optional(name);
    if (value == null) {
      throw new TemplateException("a call lacks the argument '" + name + "'");
    }
    return value;
  }

  MarkedText text(String name) {
    return Values.text(take(name));
  }

  boolean flag(String name) {
    return Values.isTrue(take(name, false));
  }

  long integer(String name, long absent) {
    return Values.integer(take(name, absent));
  }

  boolean hasPositional() {
    return taken < positional.size();
  }

  List<Object> restPositional() {
    List<Object> rest = new ArrayList<>(positional.subList(taken, positional.size()));
    taken = positional.size();
    return rest;
  }

  Map<String, Object> restNamed() {
    Map<String, Object> rest = new LinkedHashMap<>(named);
    named.clear();
    return rest;
  }
}
