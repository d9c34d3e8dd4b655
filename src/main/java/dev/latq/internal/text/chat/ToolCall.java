package dev.latq.internal.text.chat;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonValues;
import java.util.LinkedHashMap;
import java.util.Map;

/** A model's call of a tool. Its arguments are the text of a JSON object. */
public record ToolCall(String id, String name, String arguments) implements Answer.Part {
  /** Templates want the arguments as an object. */
  Map<String, Object> forTemplate() {
    Map<String, Object> function = new LinkedHashMap<>();
    function.put("name", name);
    function.put(
        "arguments",
        JsonValues.parseObject(arguments.isBlank() ? "{}" : arguments)
            .orElseThrow(
                () ->
                    new LatqException(
                        "the arguments of the call of %s are no JSON object: %s"
                            .formatted(Problems.quote(name), Problems.quote(arguments)))));
    Map<String, Object> call = new LinkedHashMap<>();
    call.put("id", id);
    call.put("type", "function");
    call.put("function", function);
    return call;
  }
}
