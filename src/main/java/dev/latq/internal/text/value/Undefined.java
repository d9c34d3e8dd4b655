package dev.latq.internal.text.value;

import dev.latq.internal.format.Problems;

/** What a missing name or member gives: empty and false, and an error in most other uses. */
public record Undefined(String name) {
  TemplateException error() {
    return new TemplateException(Problems.quote(name) + " is undefined");
  }
}
