package gpt2;

/** A matrix W, however it is held. Several vectors lie one after the other in an array. */
interface Linear {
  /** The number of rows, which is the length of an output. */
  int rows();

  /** Returns W·x for each vector x. */
  float[] times(float[] vectors);

  /** Returns these rows of W, as an embedding does. */
  float[] lookUp(int[] indices);
}
