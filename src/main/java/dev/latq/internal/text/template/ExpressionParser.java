package dev.latq.internal.text.template;

import dev.latq.internal.text.template.Token.Kind;
import dev.latq.internal.text.value.Arithmetic;
import dev.latq.internal.text.value.Comparisons;
import dev.latq.internal.text.value.Filters;
import dev.latq.internal.text.value.Items;
import dev.latq.internal.text.value.Tests;
import dev.latq.internal.text.value.Undefined;
import dev.latq.internal.text.value.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Parses operators, filters and tests, from the loosest binding to the tightest. */
final class ExpressionParser {
  private static final List<List<String>> ARITHMETIC =
      List.of(List.of("+", "-"), List.of("~"), List.of("*", "/", "//", "%"), List.of("**"));
  private static final List<String> COMPARISONS = List.of("==", "!=", "<", "<=", ">", ">=", "in");

  private final Cursor in;
  private final OperandParser operands;

  ExpressionParser(Cursor in) {
    this.in = in;
    operands = new OperandParser(in, this);
  }

  /** One item, or a tuple of them without brackets. */
  Expression tuple(Supplier<Expression> item) {
    List<Expression> items = new ArrayList<>(List.of(item.get()));
    if (!in.peek().is(",")) {
      return items.get(0);
    }
    while (in.skip(",") && Stream.of(")", "}}", "%}").noneMatch(in.peek()::is)) {
      items.add(item.get());
    }
    return scope -> new Items(Items.Kind.TUPLE, Arguments.values(items, scope));
  }

  Expression expression() {
    return in.nested(this::conditional);
  }

  private Expression conditional() {
    Expression result = or();
    while (in.skip("if")) {
      Expression then = result;
      Expression condition = or();
      Expression otherwise = in.skip("else") ? expression() : scope -> new Undefined("else");
      result = scope -> (condition.isTrue(scope) ? then : otherwise).value(scope);
    }
    return result;
  }

  /** An expression that ends before an "if". */
  Expression or() {
    return logic("or", () -> logic("and", this::not));
  }

  private Expression logic(String word, Supplier<Expression> operand) {
    boolean decisive = word.equals("or");
    Expression result = operand.get();
    while (in.skip(word)) {
      Expression left = result;
      Expression right = operand.get();
      result =
          scope -> {
            Object first = left.value(scope);
            return Values.isTrue(first) == decisive ? first : right.value(scope);
          };
    }
    return result;
  }

  private Expression not() {
    if (in.skip("not")) {
      Expression operand = in.nested(this::not);
      return scope -> !operand.isTrue(scope);
    }
    return comparison();
  }

  private Expression comparison() {
    Expression first = arithmetic(0);
    List<String> operators = new ArrayList<>();
    List<Expression> others = new ArrayList<>();
    while (isAt(COMPARISONS) || (in.peek().is("not") && in.peek(1).is("in"))) {
      operators.add((in.skip("not") ? "not " : "") + in.next().text());
      others.add(arithmetic(0));
    }
    if (others.isEmpty()) {
      return first;
    }
    return scope -> {
      Object left = first.value(scope);
      for (int i = 0; i < others.size(); i++) {
        Object right = others.get(i).value(scope);
        if (!Comparisons.test(operators.get(i), left, right, scope.budget)) {
          return false;
        }
        left = right;
      }
      return true;
    };
  }

  private Expression arithmetic(int level) {
    if (level == ARITHMETIC.size()) {
      return filters(signed());
    }
    Expression result = arithmetic(level + 1);
    while (isAt(ARITHMETIC.get(level))) {
      String operator = in.next().text();
      Expression left = result;
      Expression right = arithmetic(level + 1);
      result =
          scope -> Arithmetic.apply(operator, left.value(scope), right.value(scope), scope.budget);
    }
    return result;
  }

  private Expression signed() {
    if (!isAt(ARITHMETIC.get(0))) {
      return operands.operand();
    }
    boolean negate = in.next().is("-");
    Expression operand = in.nested(this::signed);
    return scope -> Arithmetic.sign(negate, operand.value(scope));
  }

  /** The filters and tests that follow an operand. */
  Expression filters(Expression operand) {
    Expression result = operand;
    while (in.peek().is("|") || in.peek().is("is")) {
      result = in.next().is("|") ? filter(result) : test(result);
    }
    return result;
  }

  Expression filter(Expression operand) {
    String name = in.name();
    Arguments arguments = in.skip("(") ? operands.arguments() : Arguments.NONE;
    return scope -> Filters.apply(name, operand.value(scope), arguments.call(scope));
  }

  private Expression test(Expression operand) {
    boolean negated = in.skip("not");
    String name = in.name();
    Arguments arguments = in.skip("(") ? operands.arguments() : bareArgument();
    return scope -> Tests.test(name, operand.value(scope), arguments.call(scope)) != negated;
  }

  /** A test may have one argument without brackets, as in {@code is divisibleby 3}. */
  private Arguments bareArgument() {
    boolean given =
        in.peek().kind() == Kind.SYMBOL
            ? isAt(List.of("[", "{"))
            : !isAt(List.of("else", "or", "and"));
    return given ? new Arguments(List.of(operands.operand()), Map.of()) : Arguments.NONE;
  }

  private boolean isAt(List<String> words) {
    return words.stream().anyMatch(in.peek()::is);
  }
}
