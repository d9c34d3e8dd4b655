package dev.latq.internal.model.config;

import java.util.Optional;

/**
 * A run of rows of a stored matrix: all of them, unless the architecture fuses several projections.
 *
 * @param tensor the matrix's name
 * @param bias the name of a vector of {@code rows} numbers that is added to the product
 */
public record Projection(
    String tensor, int firstRow, int rows, int columns, Optional<String> bias) {}
