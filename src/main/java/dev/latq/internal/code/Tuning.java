package dev.latq.internal.code;

import java.io.Serializable;

/**
 * A code with what only its encoder needs. The encoder's input is a 16-bit number in units of a
 * decoded integer, with {@link #inputBits} fraction bits.
 */
public interface Tuning extends Serializable {
  Code code();

  /** How many units of a decoded integer the row's standard deviation is scaled to. */
  double unit();

  /** What the decoded row is multiplied by for the least error on Gaussian rows. */
  double gain();

  /** The mean squared error expected on unit Gaussian rows. */
  double error();

  int inputBits();
}
