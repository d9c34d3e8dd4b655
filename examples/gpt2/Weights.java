package gpt2;

import dev.latq.Engine;
import dev.latq.LoadedMatrix;
import dev.latq.QuantizedModel;
import java.nio.FloatBuffer;

/** Hands out a folder's tensors by name. They are good for as long as the engine is open. */
final class Weights {
  private final Engine engine;
  private final QuantizedModel files;

  Weights(Engine engine, QuantizedModel files) {
    this.engine = engine;
    this.files = files;
  }

  float[] vector(String name) {
    return files.floats(stored(name));
  }

  /** A matrix that the original holds as output by input: an embedding, or the head. */
  Linear table(String name) {
    return matrix(stored(name), false);
  }

  /** One that it holds as input by output, as all of GPT-2's layers. */
  Linear layer(String name) {
    return matrix(stored(name), true);
  }

  private Linear matrix(String name, boolean transposed) {
    if (!files.isQuantized(name)) {
      int rows = Math.toIntExact(files.shape(name).get(transposed ? 1 : 0));
      return new Plain(files.floats(name), rows, transposed);
    }
    if (files.isTransposed(name) != transposed) {
      throw new IllegalArgumentException(
          name + " is coded along its outputs. Quantize the folder again, without --transpose.");
    }
    return new Coded(engine.load(files, name));
  }

  /** A checkpoint that was saved with its head has a prefix on all other names. */
  private String stored(String name) {
    return files.names().contains("transformer." + name) ? "transformer." + name : name;
  }

  /** A matrix that stays coded on the device. */
  private record Coded(LoadedMatrix matrix) implements Linear {
    @Override
    public int rows() {
      return matrix.rows();
    }

    @Override
    public float[] times(float[] vectors) {
      float[] output = new float[vectors.length / matrix.columns() * matrix.rows()];
      matrix.multiply(vectors, output);
      return output;
    }

    @Override
    public float[] lookUp(int[] indices) {
      float[] output = new float[indices.length * matrix.columns()];
      matrix.readRows(indices, FloatBuffer.wrap(output));
      return output;
    }
  }

  /** A matrix that latq copied: the table of positions, or what --keep named. */
  private static final class Plain implements Linear {
    private final float[] values;
    private final int rows;
    private final int columns;

    Plain(float[] stored, int rows, boolean transposed) {
      this.rows = rows;
      columns = stored.length / rows;
      values = transposed ? new float[stored.length] : stored;
      for (int i = 0; transposed && i < stored.length; i++) {
        values[i % rows * columns + i / rows] = stored[i];
      }
    }

    @Override
    public int rows() {
      return rows;
    }

    @Override
    public float[] times(float[] vectors) {
      float[] output = new float[vectors.length / columns * rows];
      for (int i = 0; i < output.length; i++) {
        output[i] = Vectors.dot(vectors, i / rows * columns, values, i % rows * columns, columns);
      }
      return output;
    }

    @Override
    public float[] lookUp(int[] indices) {
      float[] output = new float[indices.length * columns];
      for (int i = 0; i < indices.length; i++) {
        System.arraycopy(values, indices[i] * columns, output, i * columns, columns);
      }
      return output;
    }
  }
}
