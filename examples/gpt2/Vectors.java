package gpt2;

/** The arithmetic between the matrices. Unless it says otherwise, it works in place. */
final class Vectors {
  private static final double GELU_SCALE = Math.sqrt(2 / Math.PI);

  private Vectors() {}

  static float dot(float[] a, int aStart, float[] b, int bStart, int length) {
    float sum = 0;
    for (int i = 0; i < length; i++) {
      sum += a[aStart + i] * b[bStart + i];
    }
    return sum;
  }

  /** A shorter addend, such as a bias, is repeated. */
  static float[] add(float[] x, float[] addend) {
    for (int start = 0; start < x.length; start += addend.length) {
      for (int i = 0; i < addend.length; i++) {
        x[start + i] += addend[i];
      }
    }
    return x;
  }

  /** A new array, in which each vector has a mean of 0 and a variance of 1 before its gain. */
  static float[] normalised(float[] x, float[] gain, float epsilon) {
    int width = gain.length;
    float[] output = new float[x.length];
    for (int start = 0; start < x.length; start += width) {
      double sum = 0;
      double squares = 0;
      for (int i = start; i < start + width; i++) {
        sum += x[i];
        squares += (double) x[i] * x[i];
      }
      double mean = sum / width;
      double scale = 1 / Math.sqrt(squares / width - mean * mean + epsilon);
      for (int i = 0; i < width; i++) {
        output[start + i] = (float) ((x[start + i] - mean) * scale * gain[i]);
      }
    }
    return output;
  }

  /** GPT-2's x·(1 + tanh u)/2, written with the cheaper exponential. */
  static float[] gelu(float[] x) {
    for (int i = 0; i < x.length; i++) {
      double u = GELU_SCALE * (x[i] + 0.044715 * x[i] * x[i] * x[i]);
      x[i] = (float) (x[i] / (1 + Math.exp(-2 * u)));
    }
    return x;
  }

  static float[] softmax(float[] x) {
    float largest = Float.NEGATIVE_INFINITY;
    for (float value : x) {
      largest = Math.max(largest, value);
    }
    float sum = 0;
    for (int i = 0; i < x.length; i++) {
      x[i] = (float) Math.exp(x[i] - largest);
      sum += x[i];
    }
    for (int i = 0; i < x.length; i++) {
      x[i] /= sum;
    }
    return x;
  }
}
