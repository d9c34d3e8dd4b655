package dev.latq.internal.format.names;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class LlamaCppNamesTest {
  @ParameterizedTest
  @CsvSource({
    "model.layers.7.self_attn.q_proj, blk.7.attn_q, -1",
    "model.language_model.layers.7.self_attn.q_proj, blk.7.attn_qkv, -1",
    "model.layers.7.self_attn.q_proj, blk.7.time_mix_receptance, -1",
    "model.layers.12.mlp.experts.3.down_proj, blk.12.ffn_down_exps, 3",
    "model.layers.1.block_sparse_moe.experts.0.w3, blk.1.ffn_gate_up_exps, 0",
    "model.layers.1.mlp.experts.gate_up_proj, blk.1.ffn_up_exps, -1",
    "language_model.model.layers.1.feed_forward.experts.gate_up_proj, blk.1.ffn_up_exps, -1",
    "backbone.layers.2.mixer.in_proj, blk.2.ssm_in, -1",
    "backbone.layers.2.mixer.out_proj, blk.2.ssm_out, -1",
    "transformer.blocks.0.attn.Wqkv, blk.0.attn_qkv, -1",
    "bert.encoder.layer.4.output.dense, blk.4.ffn_down, -1",
    "decoder.block.5.layer.1.EncDecAttention.k, dec.blk.5.cross_attn_k, -1",
    "lm_head, output, -1"
  })
  void findsTheEntryThatIsThere(String ours, String theirs, int expert) {
    assertThat(LlamaCppNames.of(ours + ".weight", (theirs + ".weight")::equals))
        .contains(new LlamaCppNames.Match(theirs + ".weight", expert));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "vision_tower.vision_model.encoder.layers.0.self_attn.q_proj.weight",
        "model.layers.1.self_attn.q_proj.weight",
        "model.layers.0.self_attn.o_proj.weight"
      })
  void takesNoOtherLayersEntry(String name) {
    assertThat(LlamaCppNames.of(name, "blk.0.attn_q.weight"::equals)).isEmpty();
  }
}
