package dev.latq.internal.engine;

import dev.latq.internal.matrix.MatrixHeader;

/**
 * What is known of a matrix once its last row is coded.
 *
 * @param relativeError an estimate of the squared error over the squared weights; NaN with error
 *     feedback, whose noise is not white
 */
public record Encoded(MatrixHeader header, double relativeError) {}
