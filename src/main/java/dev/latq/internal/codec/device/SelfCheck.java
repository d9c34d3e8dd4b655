package dev.latq.internal.codec.device;

import dev.latq.internal.backend.Backend;
import java.util.function.Consumer;

/**
 * A small job that a device must do exactly as Java does before it gets a real one of that kind. It
 * throws a device failure that names the first difference.
 *
 * @param key tells the kernels apart; a device passes each key once
 */
public record SelfCheck(String key, Consumer<Backend> job) {}
