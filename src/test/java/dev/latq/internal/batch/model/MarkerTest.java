package dev.latq.internal.batch.model;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MarkerTest {
  private static final String KEY = "transformers_weights";
  private static final ObjectMapper JSON =
      JsonMapper.builder().enable(JsonReadFeature.ALLOW_NON_NUMERIC_NUMBERS).build();

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{}",
        " {\r\n}\r\n",
        "{\"a\":1}",
        "{\n  \"limit\": [0.10, Infinity],\n  \"name\": \"\u00c3\u00a9}\"\n}\n",
        "{\"text\":{\"transformers_weights\":\"inner\"}}",
        "{\"transformers_weights\":null,\"a\":1}",
        "{\"a\":1, \"transformers_weights\" : \"own.safetensors\", \"b\":2}"
      })
  void changesOneValueAndComesOutWithoutATrace(String config) throws IOException {
    String marked = Marker.marked(config);
    ObjectNode before = (ObjectNode) JSON.readTree(config);
    ObjectNode after = (ObjectNode) JSON.readTree(marked);
    assertThat(after.remove(KEY).asText())
        .contains("import latq.transformers")
        .endsWith("]" + before.path(KEY).asText(""));
    assertThat(after).isEqualTo(before.without(KEY));
    assertThat(Marker.unmarked(marked)).isEqualTo(config);
  }

  @Test
  void marksEveryPartOfACompositeModelAndNothingElse() throws IOException {
    String config =
        """
        {"text_config": {}, "id2label": {"0": "a"}, "ffn_config": {"model_type": ""},
         "outer": {"model_type": "a", "inner": {"model_type": "b", "rope": {"theta": 1}}}}
        """;
    JsonNode marked = JSON.readTree(Marker.marked(config));
    assertThat(marked.findValues(KEY)).hasSize(4);
    for (String part : List.of("", "/text_config", "/outer", "/outer/inner")) {
      assertThat(marked.at(part + "/" + KEY).asText()).contains("import latq.transformers");
    }
    assertThat(Marker.unmarked(Marker.marked(config))).isEqualTo(config);
  }

  @Test
  void findsTheValueFarIntoALongFile() throws IOException {
    String config = "{\"labels\":\"" + "x".repeat(100_000) + "\",\"" + KEY + "\":\"own\"}";
    assertThat(JSON.readTree(Marker.marked(config)).get(KEY).asText()).endsWith("]own");
  }

  @ParameterizedTest
  @ValueSource(strings = {"{ %s , \"a\":1,\"z\":2}", "{\"a\":1,\n\t%s,\n\"z\":2}"})
  void comesOutOfAFileThatWasRewritten(String layout) throws IOException {
    JsonNode notice = JSON.readTree(Marker.marked("{}")).get(KEY);
    String edited = layout.replace("%s", "\"" + KEY + "\" :" + notice);
    assertThat(JSON.readTree(Marker.unmarked(edited)))
        .isEqualTo(JSON.readTree("{\"a\":1,\"z\":2}"));
  }
}
