package dev.latq.internal.text.template;

import dev.latq.internal.text.value.Values;

/** A parsed expression. */
interface Expression {
  /** Only {@link #value} calls this. */
  Object compute(Scope scope);

  /** The value, for a step of the budget. */
  default Object value(Scope scope) {
    scope.budget.enter();
    Object value = compute(scope);
    scope.budget.leave();
    return value;
  }

  default boolean isTrue(Scope scope) {
    return Values.isTrue(value(scope));
  }
}
