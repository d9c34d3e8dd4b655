package dev.latq.internal.engine.device;

import dev.latq.internal.backend.Backend;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Small jobs that a device must do exactly as Java does before it gets a real one of their kind.
 * Each throws a device failure that names the first difference.
 *
 * @param jobs by what tells their kernels and paths apart; a device passes each key once
 */
public record SelfCheck(Map<String, Consumer<Backend>> jobs) {}
