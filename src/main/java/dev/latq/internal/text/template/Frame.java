package dev.latq.internal.text.template;

import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The names in one body of a template: the whole, a loop's or a macro's. Jinja hides a variable
 * that was passed in from the start of a body whose first use of its name is to set it.
 */
final class Frame {
  final @Nullable Frame outer;
  private final Set<String> used = new HashSet<>();
  private final Set<String> setFirst = new HashSet<>();

  /** How many "if" tags are open in this body. */
  int conditions;

  Frame(@Nullable Frame outer) {
    this.outer = outer;
  }

  void read(String name) {
    used.add(name);
  }

  void set(String name) {
    if (used.add(name) && conditions == 0) {
      setFirst.add(name);
    }
  }

  boolean uses(String name) {
    return used.contains(name) || (outer != null && outer.uses(name));
  }

  /** The outermost body that uses the name decides. */
  boolean hides(String name) {
    return (outer != null && outer.uses(name)) ? outer.hides(name) : setFirst.contains(name);
  }
}
