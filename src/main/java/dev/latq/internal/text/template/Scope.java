package dev.latq.internal.text.template;

import dev.latq.internal.text.value.Budget;
import dev.latq.internal.text.value.Undefined;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The variables of one run of a frame. */
final class Scope {
  final Budget budget;
  private final Map<String, Object> given;
  private final Frame frame;
  private final @Nullable Scope outer;
  private final Map<String, Object> variables = new HashMap<>();

  Scope(Map<String, Object> given, Frame frame) {
    this(new Budget(), given, frame, null);
  }

  private Scope(Budget budget, Map<String, Object> given, Frame frame, @Nullable Scope outer) {
    this.budget = budget;
    this.given = given;
    this.frame = frame;
    this.outer = outer;
  }

  Scope inner(Frame inner) {
    budget.items(1);
    return new Scope(budget, given, inner, this);
  }

  Object get(String name) {
    for (Scope scope = this; scope != null; scope = scope.outer) {
      Object value = scope.variables.get(name);
      if (value != null) {
        return value;
      }
    }
    Object value = given.get(name);
    return value == null || frame.hides(name) ? new Undefined(name) : value;
  }

  void set(String name, Object value) {
    variables.put(name, value);
  }
}
