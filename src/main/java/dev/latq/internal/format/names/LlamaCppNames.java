package dev.latq.internal.format.names;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** llama.cpp's name for a weight of a Hugging Face model. */
public final class LlamaCppNames {
  /** A tensor, and which expert of it is meant; -1 for all. */
  public record Match(String name, int expert) {}

  /** Only the language model: an imatrix has nothing on a vision tower, whose layers look alike. */
  private static final Pattern LAYER =
      Pattern.compile(
          "(?:(?:model|transformer|language_model|gpt_neox|bert|roberta)\\.){0,3}"
              + "(?:layers|h|encoder\\.layer)\\.(\\d{1,6})\\.(.+?)(?:\\.weight)?");

  private static final Pattern EXPERT = Pattern.compile("(.*\\.experts)\\.(\\d{1,6})(\\..*)");
  private static final Map<String, String> PARTS = new HashMap<>();

  static {
    add("attn_q", "self_attn.q_proj", "attention.self.query", "attention.wq");
    add("attn_k", "self_attn.k_proj", "attention.self.key", "attention.wk");
    add("attn_v", "self_attn.v_proj", "attention.self.value", "attention.wv");
    add(
        "attn_qkv",
        "self_attn.qkv_proj",
        "attn.c_attn",
        "attention.query_key_value",
        "self_attention.query_key_value");
    add(
        "attn_output",
        "self_attn.o_proj",
        "self_attn.dense",
        "attn.c_proj",
        "attention.output.dense",
        "attention.dense",
        "self_attention.dense",
        "attention.wo");
    add("attn_q_a", "self_attn.q_a_proj");
    add("attn_q_b", "self_attn.q_b_proj");
    add("attn_kv_a_mqa", "self_attn.kv_a_proj_with_mqa");
    add("attn_kv_b", "self_attn.kv_b_proj");
    add("ffn_gate", "mlp.gate_proj", "feed_forward.w1");
    add(
        "ffn_up",
        "mlp.up_proj",
        "mlp.gate_up_proj",
        "mlp.c_fc",
        "mlp.fc1",
        "mlp.dense_h_to_4h",
        "intermediate.dense",
        "feed_forward.w3");
    add(
        "ffn_down",
        "mlp.down_proj",
        "mlp.c_proj",
        "mlp.fc2",
        "mlp.dense_4h_to_h",
        "output.dense",
        "feed_forward.w2");
    add("ffn_gate_inp", "mlp.gate", "block_sparse_moe.gate");
    add("ffn_gate_exps", "mlp.experts.gate_proj", "block_sparse_moe.experts.w1");
    add(
        "ffn_up_exps",
        "mlp.experts.up_proj",
        "mlp.experts.gate_up_proj",
        "block_sparse_moe.experts.w3");
    add("ffn_down_exps", "mlp.experts.down_proj", "block_sparse_moe.experts.w2");
    add("ffn_gate_shexp", "mlp.shared_expert.gate_proj", "mlp.shared_experts.gate_proj");
    add("ffn_up_shexp", "mlp.shared_expert.up_proj", "mlp.shared_experts.up_proj");
    add("ffn_down_shexp", "mlp.shared_expert.down_proj", "mlp.shared_experts.down_proj");
  }

  private LlamaCppNames() {}

  private static void add(String theirs, String... ours) {
    for (String part : ours) {
      PARTS.put(part, theirs);
    }
  }

  public static Optional<Match> of(String weightName) {
    if (weightName.matches("(language_model\\.)?(lm_head|embed_out)\\.weight")) {
      return Optional.of(new Match("output.weight", -1));
    }
    Matcher layer = LAYER.matcher(weightName);
    if (!layer.matches()) {
      return Optional.empty();
    }
    Matcher expert = EXPERT.matcher(layer.group(2));
    boolean one = expert.matches();
    int number = one ? Integer.parseInt(expert.group(2)) : -1;
    return Optional.ofNullable(PARTS.get(one ? expert.group(1) + expert.group(3) : layer.group(2)))
        .map(part -> new Match("blk." + layer.group(1) + "." + part + ".weight", number));
  }
}
