package dev.latq.internal.text.template;

import dev.latq.internal.text.value.Call;
import dev.latq.internal.text.value.Function;
import dev.latq.internal.text.value.Undefined;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** A macro. It sees the scope in which it was defined, and not its caller's. */
record Macro(Map<String, Expression> defaults, Statement body, Frame frame, Scope home)
    implements Function {
  @Override
  public Object call(Call call) {
    Scope scope = home.inner(frame);
    scope.budget.items(defaults.size());
    List<Runnable> missing = new ArrayList<>();
    defaults.forEach(
        (name, otherwise) -> {
          Object given = call.optional(name);
          scope.set(name, given == null ? new Undefined(name) : given);
          if (given == null) {
            missing.add(() -> scope.set(name, otherwise.value(scope)));
          }
        });
    // A default may use any argument that was given, a later one too.
    missing.forEach(Runnable::run);
    return StatementParser.capture(body, scope);
  }
}
