package dev.latq.tools;

import dev.latq.Engine;
import dev.latq.LoadedMatrix;
import dev.latq.Matrix;
import dev.latq.QuantizedMatrix;
import dev.latq.Scheme;
import dev.latq.testing.Numbers;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Warmup;

/** The library's calls on a 4096 x 4096 matrix, under JMH. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@Fork(1)
@Warmup(iterations = 3, time = 1)
@Measurement(iterations = 5, time = 1)
public class LibraryBenchmark {
  private static final int SIZE = 4096;
  private static final int BATCH = 512;

  @Param("auto")
  public String device;

  @Param("4.125")
  public double bits;

  private final Matrix weights = Numbers.gaussian(SIZE, SIZE, 1);
  private final float[] vector = Numbers.gaussian(1, SIZE, 2).values();
  private final float[] batch = Numbers.gaussian(BATCH, SIZE, 3).values();
  private final float[] vectorProduct = new float[SIZE];
  private final float[] batchProduct = new float[BATCH * SIZE];
  private Engine engine;
  private QuantizedMatrix coded;
  private LoadedMatrix layer;

  @Setup
  public void open() {
    engine = Engine.open(device);
    coded = quantize();
    layer = engine.load(coded);
  }

  @TearDown
  public void close() {
    engine.close();
  }

  @Benchmark
  public QuantizedMatrix quantize() {
    return engine.quantize(weights, Scheme.bits(bits));
  }

  @Benchmark
  public Matrix dequantize() {
    return engine.dequantize(coded);
  }

  @Benchmark
  public void load() {
    engine.load(coded).close();
  }

  @Benchmark
  public float[] multiplyVector() {
    layer.multiply(vector, vectorProduct);
    return vectorProduct;
  }

  @Benchmark
  public float[] multiplyBatch() {
    layer.multiply(batch, batchProduct);
    return batchProduct;
  }
}
