package dev.latq.internal.format.names;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.Tensor;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TensorRolesTest {
  @ParameterizedTest
  @CsvSource({
    "GPT2LMHeadModel, w, HEAD",
    "'', w, HEAD",
    "BertModel, w, EMBEDDING",
    "LlamaForCausalLM, lm_head, EMBEDDING"
  })
  void anEmbeddingThatMayBeTiedIsAHead(String architecture, String other, TensorRole role) {
    List<Tensor> tensors =
        Stream.of("wte", other)
            .map(
                name ->
                    new Tensor(
                        Path.of("m"), name, DType.F32, List.of(64L, 64L), (offset, into) -> {}))
            .toList();
    List<String> architectures = architecture.isEmpty() ? List.of() : List.of(architecture);
    assertThat(new TensorRoles(tensors, architectures, false).of(tensors.get(0))).isEqualTo(role);
  }
}
