package dev.latq.internal.text.template;

import dev.latq.internal.text.value.Attributes;
import dev.latq.internal.text.value.TemplateException;
import dev.latq.internal.text.value.Undefined;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.Predicate;

/** The variable "loop". It tests an item only when it must, as the body may change the test. */
final class Loop implements Attributes {
  private final Iterator<Object> candidates;
  private final Predicate<Object> wanted;
  private final List<Object> items = new ArrayList<>();
  private int index = -1;

  Loop(List<Object> candidates, Predicate<Object> wanted) {
    this.candidates = candidates.iterator();
    this.wanted = wanted;
  }

  boolean advance() {
    boolean more = has(index + 1);
    index += more ? 1 : 0;
    return more;
  }

  Object item() {
    return items.get(index);
  }

  private boolean has(int position) {
    while (items.size() <= position && candidates.hasNext()) {
      Object candidate = candidates.next();
      if (wanted.test(candidate)) {
        items.add(candidate);
      }
    }
    return position >= 0 && position < items.size();
  }

  private long length() {
    has(Integer.MAX_VALUE);
    return items.size();
  }

  @Override
  public Object get(String name) {
    return switch (name) {
      case "index" -> index + 1L;
      case "index0" -> (long) index;
      case "revindex" -> length() - index;
      case "revindex0" -> length() - index - 1;
      case "length" -> length();
      case "first" -> index == 0;
      case "last" -> !has(index + 1);
      case "previtem" -> has(index - 1) ? items.get(index - 1) : new Undefined(name);
      case "nextitem" -> has(index + 1) ? items.get(index + 1) : new Undefined(name);
      case "depth", "depth0", "cycle", "changed" -> throw TemplateException.lacking("loop." + name);
      default -> new Undefined(name);
    };
  }
}
