package dev.latq.internal.text.template;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.template.Statement.Flow;
import dev.latq.internal.text.template.Token.Kind;
import dev.latq.internal.text.value.Output;
import dev.latq.internal.text.value.TemplateException;
import dev.latq.internal.text.value.Undefined;
import dev.latq.internal.text.value.Values;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** Parses tags and the bodies between them. */
final class StatementParser {
  private static final Statement NOTHING = (scope, out) -> Flow.NEXT;

  /** Where a block's text is kept for its filters. No template can write this name. */
  private static final String CAPTURED = " captured";

  private final Cursor in;
  private final ExpressionParser expressions;
  private boolean inLoop;

  StatementParser(Cursor in) {
    this.in = in;
    expressions = new ExpressionParser(in);
  }

  /** Statements up to the name of one of these tags; with none, up to the template's end. */
  Statement body(String... ends) {
    List<Statement> statements = new ArrayList<>();
    List<Integer> lines = new ArrayList<>();
    while (!(in.peek().is("{%") && Stream.of(ends).anyMatch(in.peek(1)::is))) {
      if (in.peek().kind() == Kind.END) {
        if (ends.length > 0) {
          throw in.unexpected("'" + ends[ends.length - 1] + "'");
        }
        break;
      }
      lines.add(in.peek().line());
      statements.add(in.nested(this::statement));
    }
    in.skip("{%");
    return (scope, out) -> {
      Flow flow = Flow.NEXT;
      for (int i = 0; i < statements.size() && flow == Flow.NEXT; i++) {
        try {
          scope.budget.enter();
          flow = statements.get(i).run(scope, out);
          scope.budget.leave();
        } catch (TemplateException e) {
          throw e.at(lines.get(i));
        }
      }
      return flow;
    };
  }

  private Statement statement() {
    Token token = in.next();
    if (token.kind() == Kind.TEXT) {
      MarkedText text = MarkedText.trusted(token.text());
      return print(scope -> text);
    }
    Statement statement = token.is("{{") ? print(tuple()) : tag(in.name());
    in.expect(token.is("{{") ? "}}" : "%}");
    return statement;
  }

  private Statement tag(String name) {
    return switch (name) {
      case "if" -> conditional();
      case "for" -> loop();
      case "set" -> assignment();
      case "macro" -> macro();
      case "filter" ->
          print(block("endfilter", text -> expressions.filters(expressions.filter(text))));
      case "generation" -> print(block("endgeneration", text -> text));
      case "break", "continue" -> {
        if (!inLoop) {
          throw new TemplateException("'" + name + "' is not directly in a loop");
        }
        yield (scope, out) -> name.equals("break") ? Flow.BREAK : Flow.CONTINUE;
      }
      default -> throw TemplateException.lacking("the tag " + Problems.quote(name) + " here");
    };
  }

  private Expression tuple() {
    return expressions.tuple(expressions::expression);
  }

  private static Statement print(Expression expression) {
    return (scope, out) -> {
      out.print(expression.value(scope));
      return Flow.NEXT;
    };
  }

  private Statement conditional() {
    List<Expression> conditions = new ArrayList<>();
    List<Statement> bodies = new ArrayList<>();
    in.frame.conditions++;
    do {
      conditions.add(expressions.tuple(expressions::or));
      bodies.add(afterTag("elif", "else", "endif"));
    } while (in.skip("elif"));
    bodies.add(in.skip("else") ? afterTag("endif") : NOTHING);
    in.expect("endif");
    in.frame.conditions--;
    return (scope, out) -> {
      int branch = 0;
      while (branch < conditions.size() && !conditions.get(branch).isTrue(scope)) {
        branch++;
      }
      return bodies.get(branch).run(scope, out);
    };
  }

  private Statement afterTag(String... ends) {
    in.expect("%}");
    return body(ends);
  }

  private Statement loop() {
    Frame frame = new Frame(in.frame);
    Frame testFrame = new Frame(in.frame);
    Frame elseFrame = new Frame(in.frame);
    BiConsumer<Scope, Object> target = within(frame, false, this::target);
    in.expect("in");
    Expression items = expressions.tuple(expressions::or);
    Expression test = in.skip("if") ? within(testFrame, false, expressions::expression) : null;
    Statement body = within(frame, true, () -> afterTag("else", "endfor"));
    Statement otherwise =
        in.skip("else") ? within(elseFrame, inLoop, () -> afterTag("endfor")) : NOTHING;
    in.expect("endfor");
    return (scope, out) -> {
      Loop loop =
          new Loop(
              Values.iterate(items.value(scope), scope.budget),
              item -> test == null || test.isTrue(bind(scope.inner(testFrame), target, item)));
      // Jinja runs "else" unless some pass reached the end of the body.
      boolean completed = false;
      for (Flow flow = Flow.NEXT; flow != Flow.BREAK && loop.advance(); ) {
        Scope pass = bind(scope.inner(frame), target, loop.item());
        pass.set("loop", loop);
        flow = body.run(pass, out);
        completed |= flow == Flow.NEXT;
      }
      return completed ? Flow.NEXT : otherwise.run(scope.inner(elseFrame), out);
    };
  }

  private static Scope bind(Scope scope, BiConsumer<Scope, Object> target, Object value) {
    target.accept(scope, value);
    return scope;
  }

  private <T> T within(Frame frame, boolean loop, Supplier<T> part) {
    Frame outerFrame = in.frame;
    boolean outerLoop = inLoop;
    in.frame = frame;
    inLoop = loop;
    T result = part.get();
    in.frame = outerFrame;
    inLoop = outerLoop;
    return result;
  }

  private Statement assignment() {
    TargetParser targets = new TargetParser(in);
    BiConsumer<Scope, Object> target = targets.parse();
    Expression value = in.skip("=") ? tuple() : block("endset", expressions::filters);
    targets.declare();
    return (scope, out) -> {
      target.accept(scope, value.value(scope));
      return Flow.NEXT;
    };
  }

  private BiConsumer<Scope, Object> target() {
    TargetParser targets = new TargetParser(in);
    BiConsumer<Scope, Object> target = targets.parse();
    targets.declare();
    return target;
  }

  /** A body whose text is a value, after the filters that the rest of its tag gives. */
  private Expression block(String end, UnaryOperator<Expression> filters) {
    Frame frame = new Frame(in.frame);
    Expression filtered = within(frame, false, () -> filters.apply(scope -> scope.get(CAPTURED)));
    Statement body = within(frame, false, () -> afterTag(end));
    in.expect(end);
    return scope -> {
      Scope inner = scope.inner(frame);
      inner.set(CAPTURED, capture(body, inner));
      return filtered.value(inner);
    };
  }

  static MarkedText capture(Statement body, Scope scope) {
    Output out = new Output(scope.budget);
    body.run(scope, out);
    return out.text();
  }

  private Statement macro() {
    String name = in.name();
    in.frame.set(name);
    Frame frame = new Frame(in.frame);
    Map<String, Expression> defaults = within(frame, false, this::parameters);
    Statement body = within(frame, false, () -> afterTag("endmacro"));
    in.expect("endmacro");
    return (scope, out) -> {
      scope.set(name, new Macro(defaults, body, frame, scope));
      return Flow.NEXT;
    };
  }

  private Map<String, Expression> parameters() {
    Map<String, Expression> defaults = new LinkedHashMap<>();
    in.expect("(");
    in.commaSeparated(
        ")",
        () -> {
          String name = in.name();
          in.frame.set(name);
          defaults.put(
              name, in.skip("=") ? expressions.expression() : scope -> new Undefined(name));
        });
    return defaults;
  }
}
