package dev.latq.internal.text.value;

/** A value of Jinja's own that has named members: a namespace, or a loop. */
public interface Attributes {
  Object get(String name);
}
