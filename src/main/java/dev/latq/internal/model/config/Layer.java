package dev.latq.internal.model.config;

import java.util.Optional;
import java.util.OptionalInt;

/**
 * One layer. A norm is the name of its vector, and one that is absent is left out. With the terms
 * of {@link DecoderConfig}:
 *
 * <pre>
 * h = norm(x, attentionNorm)
 * q = rope(norm(query(h), queryNorm)), k = rope(norm(key(h), keyNorm)), v = value(h), by head
 * a = softmax(cap(q . k * scoreScale, scoreCap)) . v
 * x += norm(output(a), attentionOutputNorm) * residualScale
 * h = norm(x, feedForwardNorm)
 * x += norm(down(activation(gate(h)) * up(h)), feedForwardOutputNorm) * residualScale
 * </pre>
 *
 * @param window position p attends to those from p - window + 1 to p; if empty, from 0
 * @param rope an index into {@link DecoderConfig#ropes}; if empty, nothing is rotated
 * @param queryNorm has one head's width and serves all heads, as {@code keyNorm} does
 */
public record Layer(
    OptionalInt window,
    OptionalInt rope,
    String attentionNorm,
    Projection query,
    Projection key,
    Projection value,
    Optional<String> queryNorm,
    Optional<String> keyNorm,
    Projection output,
    Optional<String> attentionOutputNorm,
    String feedForwardNorm,
    Projection gate,
    Projection up,
    Projection down,
    Optional<String> feedForwardOutputNorm) {}
