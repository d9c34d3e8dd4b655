package dev.latq.internal.text.template;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.text.MarkedText;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The Python tests compare with Jinja2; these cover limits and marks, which it lacks. */
class TemplateTest {
  private static MarkedText render(String source) {
    return new Template(Path.of("chat.jinja"), source)
        .render(Map.of("m", " a\nb", "d", Map.of("k", "v")), LocalDateTime.of(2026, 1, 1, 0, 0));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '`',
      textBlock =
          """
          {% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}; steps
          {% macro f() %}{{ f() }}{% endmacro %}{{ f() }}; levels of nesting
          {% set n = namespace(a=1) %}{% for i in range(999) %}{% set n.a = [n.a] %}{% endfor %}{{ n.a }}; levels of nesting
          {{ ('x' * 9999) * 9999 }}; characters in a text
          {% set s = 'x' * 999999 %}{% for i in range(999) %}{{ 'y' in s }}{% endfor %}; characters of work
          {{ [1] * 999999999999 }}; steps
          {{ range(999999999) }}; items in a range
          {% include 'other' %}; the tag 'include'
          {{ m.getClass() }}; 'getClass' is undefined
          {{ d.update({}) }}; 'update' is undefined
          {{ m | attr('x') }}; the filter 'attr'
          {% if m %}; 'endif' should be
          {{ 'a }}; a string is not closed
          """)
  void aFailureNamesTheFileTheLineAndTheCause(String source, String cause) {
    assertThatThrownBy(() -> render("\n" + source))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll("chat.jinja", "line 2", cause);
  }

  @Test
  void deepSourceDoesNotOverflowTheStack() {
    for (String unit : new String[] {"{% if 1 %}", "(", "-", "not ", "1 + ", "m | trim ~ "}) {
      String inner = unit.repeat(2000) + "1" + (unit.equals("(") ? ")".repeat(2000) : "");
      String source = unit.startsWith("{") ? inner : "{{ " + inner + " }}";
      assertThatThrownBy(() -> render(source)).hasMessageContaining("levels of nesting");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '`',
      textBlock =
          """
          <{{ m }}>; <####>
          {{ ('<' + m + '>')[1:] | trim }}; ###>
          {{ m.split('\\n') | join('-') }}; ##-#
          {{ m | replace('a', 'x') | indent(1) }}; `#x\n #`
          {{ m | upper }}; ####
          {{ d | tojson }}; {"#": "#"}
          {{ [m] }}; ['#####']
          {% macro f(x) %}({{ x[::-1] }}){% endmacro %}{{ '[{}]'.format(f(m)) }}; [(####)]
          """)
  void whatCameFromAMessageStaysMarked(String source, String expected) {
    MarkedText text = render(source);
    StringBuilder masked = new StringBuilder();
    for (int i = 0; i < text.length(); i++) {
      masked.append(text.isMarked(i) ? '#' : text.toString().charAt(i));
    }
    assertThat(masked).hasToString(expected);
  }
}
