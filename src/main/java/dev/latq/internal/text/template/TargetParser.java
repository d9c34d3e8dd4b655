package dev.latq.internal.text.template;

import dev.latq.internal.text.value.Namespace;
import dev.latq.internal.text.value.TemplateException;
import dev.latq.internal.text.value.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;

/** Parses what "set" and "for" assign to: a name, a namespace's member, or a tuple of them. */
final class TargetParser {
  private final Cursor in;
  private final List<String> names = new ArrayList<>();

  TargetParser(Cursor in) {
    this.in = in;
  }

  BiConsumer<Scope, Object> parse() {
    List<BiConsumer<Scope, Object>> targets = new ArrayList<>();
    do {
      targets.add(single());
    } while (in.skip(","));
    if (targets.size() == 1) {
      return targets.get(0);
    }
    return (scope, value) -> {
      List<Object> items = Values.iterate(value, scope.budget);
      if (items.size() != targets.size()) {
        throw new TemplateException(
            "it unpacks " + items.size() + " values into " + targets.size() + " names");
      }
      for (int i = 0; i < items.size(); i++) {
        targets.get(i).accept(scope, items.get(i));
      }
    };
  }

  /** Tells the frame of the names. That comes after the value, which may read them. */
  void declare() {
    names.forEach(in.frame::set);
  }

  private BiConsumer<Scope, Object> single() {
    if (in.skip("(")) {
      BiConsumer<Scope, Object> inner = in.nested(this::parse);
      in.expect(")");
      return inner;
    } else if (OperandParser.CONSTANTS.containsKey(in.peek().text())) {
      throw in.unexpected("a variable");
    }
    String name = in.name();
    if (!in.skip(".")) {
      names.add(name);
      return (scope, value) -> scope.set(name, value);
    }
    in.frame.read(name);
    String member = in.name();
    return (scope, value) -> {
      if (!(scope.get(name) instanceof Namespace namespace)) {
        throw new TemplateException("it sets a member of '" + name + "', which is no namespace");
      }
      namespace.set(member, value);
    };
  }
}
