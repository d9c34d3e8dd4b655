package dev.latq.internal.text.value;

import java.util.HashMap;
import java.util.Map;

/** The one value that a template can change. */
public final class Namespace implements Attributes {
  private final Map<String, Object> members = new HashMap<>();

  @Override
  public Object get(String name) {
    return members.getOrDefault(name, new Undefined(name));
  }

  public void set(String name, Object value) {
    if (name.startsWith("_")) {
      throw new TemplateException("a name in a namespace cannot begin with an underscore");
    }
    members.put(name, value);
  }
}
