package dev.latq.internal.text.template;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.template.Token.Kind;
import dev.latq.internal.text.value.Items;
import dev.latq.internal.text.value.Members;
import dev.latq.internal.text.value.None;
import dev.latq.internal.text.value.TemplateException;
import dev.latq.internal.text.value.Values;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Parses literals and names, with the dots, subscripts and calls that follow them. */
final class OperandParser {
  static final Map<String, Object> CONSTANTS =
      Map.of(
          "true", true, "True", true, "false", false, "False", false, "none", None.NONE, "None",
          None.NONE);

  /** Jinja defines these itself, so they must not pass for undefined. */
  private static final Set<String> IMPLICIT = Set.of("self", "varargs", "kwargs", "caller");

  private final Cursor in;
  private final ExpressionParser expressions;

  OperandParser(Cursor in, ExpressionParser expressions) {
    this.in = in;
    this.expressions = expressions;
  }

  Expression operand() {
    Expression result = primary();
    while (true) {
      Expression whole = result;
      if (in.skip("(")) {
        Arguments arguments = arguments();
        result =
            scope -> {
              Object callee = whole.value(scope);
              return arguments.call(scope).to(callee);
            };
      } else if (in.skip("[")) {
        result = subscript(whole);
        in.expect("]");
      } else if (!in.skip(".")) {
        return result;
      } else if (in.peek().kind() == Kind.NUMBER) {
        result = item(whole, constant(number()));
      } else {
        MarkedText name = MarkedText.trusted(in.name());
        result = scope -> Members.attribute(whole.value(scope), name, scope.budget);
      }
    }
  }

  /** What follows a call's opening bracket. */
  Arguments arguments() {
    Arguments arguments = new Arguments(new ArrayList<>(), new LinkedHashMap<>());
    in.commaSeparated(
        ")",
        () -> {
          if (in.peek().is("*") || in.peek().is("**")) {
            throw TemplateException.lacking("unpacking arguments with * and **");
          } else if (in.peek(1).is("=") || !arguments.named().isEmpty()) {
            String name = in.name();
            in.expect("=");
            arguments.named().put(name, expressions.expression());
          } else {
            arguments.positional().add(expressions.expression());
          }
        });
    return arguments;
  }

  private Expression subscript(Expression whole) {
    Expression start = in.peek().is(":") ? constant(None.NONE) : expressions.expression();
    if (!in.skip(":")) {
      return item(whole, start);
    }
    Expression stop = bound();
    Expression step = in.skip(":") ? bound() : constant(None.NONE);
    return scope ->
        Members.slice(
            whole.value(scope),
            start.value(scope),
            stop.value(scope),
            step.value(scope),
            scope.budget);
  }

  private Expression bound() {
    return in.peek().is(":") || in.peek().is("]") ? constant(None.NONE) : expressions.expression();
  }

  private static Expression item(Expression whole, Expression key) {
    return scope -> Members.item(whole.value(scope), key.value(scope), scope.budget);
  }

  private Expression primary() {
    Kind kind = in.peek().kind();
    if (kind == Kind.NAME) {
      return variable(in.name());
    } else if (kind == Kind.NUMBER) {
      return constant(number());
    } else if (kind == Kind.STRING) {
      StringBuilder text = new StringBuilder();
      while (in.peek().kind() == Kind.STRING) {
        text.append(in.next().text());
      }
      return constant(MarkedText.trusted(text.toString()));
    } else if (in.skip("(")) {
      Expression inner =
          in.peek().is(")")
              ? constant(new Items(Items.Kind.TUPLE, List.of()))
              : expressions.tuple(expressions::expression);
      in.expect(")");
      return inner;
    } else if (in.skip("[")) {
      List<Expression> items = new ArrayList<>();
      in.commaSeparated("]", () -> items.add(expressions.expression()));
      return scope -> Items.list(Arguments.values(items, scope));
    } else if (in.skip("{")) {
      return dictionary();
    }
    throw in.unexpected("a value");
  }

  private Expression variable(String name) {
    Object constant = CONSTANTS.get(name);
    if (constant != null) {
      return constant(constant);
    } else if (IMPLICIT.contains(name) && !in.frame.uses(name)) {
      throw TemplateException.lacking("the variable '" + name + "'");
    }
    in.frame.read(name);
    return scope -> scope.get(name);
  }

  private Expression dictionary() {
    List<Expression> keysAndValues = new ArrayList<>();
    in.commaSeparated(
        "}",
        () -> {
          keysAndValues.add(expressions.expression());
          in.expect(":");
          keysAndValues.add(expressions.expression());
        });
    return scope -> Values.dictionary(Arguments.values(keysAndValues, scope), scope.budget);
  }

  private Object number() {
    String digits = in.next().text();
    try {
      return digits.matches("[0-9]+") ? (Object) Long.valueOf(digits) : Double.valueOf(digits);
    } catch (NumberFormatException e) {
      throw TemplateException.lacking("the integer " + Problems.quote(digits));
    }
  }

  private static Expression constant(Object value) {
    return scope -> value;
  }
}
