package dev.latq.internal.batch.product;

import dev.latq.Estimator;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.output.ArrayWriter;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.batch.restore.TensorDecoder;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.format.numpy.NpyHeader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Writes A·Bᵀ of two files as a float32 .npy file.
 *
 * @param tensor the name to take from an operand that holds several tensors
 * @param byTable whether two quantized operands are multiplied by lookup table
 */
public record Multiplication(
    Path pathA,
    Path pathB,
    Path result,
    @Nullable String tensor,
    Estimator estimator,
    boolean byTable,
    boolean force) {
  private static final Logger LOG = LoggerFactory.getLogger(Multiplication.class);

  public void run(Supplier<MatrixEngine> matrices, Progress.Listener listener) {
    run(matrices, listener, Product.TILE_VALUES);
  }

  void run(Supplier<MatrixEngine> matrices, Progress.Listener listener, int tileValues) {
    try (Model modelA = Model.open(pathA);
        Model modelB = Model.open(pathB)) {
      Operand a = Operand.of(modelA, tensor);
      Operand b = Operand.of(modelB, tensor);
      check(a, b);
      Output output = Output.file(result, force);
      output.requireApartFrom(modelA.paths());
      output.requireApartFrom(modelB.paths());
      Output.warnOfExtension(result, "a .npy file", ".npy");
      byte[] header = NpyHeader.toBytes(DType.F32, List.of((long) a.rows(), (long) b.rows()));
      long bytes = Math.min((long) a.rows() * b.rows(), Long.MAX_VALUE / 16) * Float.BYTES;
      long scratchBytes = decodedBytes(a) + decodedBytes(b);
      Progress progress = new Progress(listener, bytes + scratchBytes);
      Staging.writeAll(
          output,
          header.length + bytes + scratchBytes,
          staging -> {
            List<TensorFile> scratch = new ArrayList<>();
            try (FileChannel file = staging.channel(0)) {
              TensorDecoder decoder = new TensorDecoder(matrices.get(), progress);
              progress.begin(a.name(), decodedBytes(a));
              Operand left = byRows(a, decoder, staging.scratch("a.npy"), scratch);
              progress.begin(b.name(), decodedBytes(b));
              Operand right = byRows(b, decoder, staging.scratch("b.npy"), scratch);
              if (left instanceof Operand.Plain && right instanceof Operand.Plain) {
                LOG.info("both operands are floats: multiplying in double precision, in Java");
              }
              progress.begin("product", bytes);
              ArrayWriter writer = new ArrayWriter(file, header.length, b.rows(), DType.F32);
              new Product(matrices.get(), estimator, byTable, tileValues)
                  .write(left, right, writer, progress);
              ArrayWriter.write(file, 0, ByteBuffer.wrap(header));
            } finally {
              scratch.forEach(TensorFile::close);
            }
          });
      LOG.info("wrote {} ({} x {})", result, a.rows(), b.rows());
    }
  }

  private void check(Operand a, Operand b) {
    if (tensor != null && !tensor.equals(a.name()) && !tensor.equals(b.name())) {
      throw Problems.of(
          pathA,
          "neither it nor " + pathB + " has a tensor " + Problems.quote(tensor),
          "Each holds one tensor, so leave out --tensor.");
    }
    if (a.columns() != b.columns()) {
      throw Problems.of(
          pathA,
          Text.format(
              "it is %d x %d and %s is %d x %d, but A times B transposed needs rows of one length",
              a.rows(), a.columns(), pathB, b.rows(), b.columns()),
          "Check the operands, or transpose one.");
    }
    if (byTable && !(codedByRows(a) && codedByRows(b))) {
      throw Problems.of(
          codedByRows(a) ? pathB : pathA,
          "it is not quantized along its rows, as a product by table needs",
          "Quantize both operands with the same options, or leave out --table.");
    }
  }

  private static boolean codedByRows(Operand operand) {
    return operand instanceof Operand.Coded coded && !coded.transposed();
  }

  private static long decodedBytes(Operand operand) {
    return operand instanceof Operand.Coded coded && coded.transposed()
        ? (long) Float.BYTES * coded.rows() * coded.columns()
        : 0;
  }

  /** A tensor that was coded along its columns has no coded rows, so it goes through a file. */
  private Operand byRows(Operand operand, TensorDecoder decoder, Path path, List<TensorFile> opened)
      throws IOException {
    if (!(operand instanceof Operand.Coded coded) || !coded.transposed()) {
      return operand;
    }
    LOG.info(
        "tensor {} is coded along its columns, so it is decoded first",
        Problems.quote(coded.name()));
    byte[] header =
        NpyHeader.toBytes(DType.F32, List.of((long) coded.rows(), (long) coded.columns()));
    try (FileChannel file =
        FileChannel.open(path, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
      ArrayWriter.write(file, 0, ByteBuffer.wrap(header));
      decoder.write(coded.scaledFor(estimator), coded.turnedRows(), DType.F32, file, header.length);
    }
    TensorFile decoded = TensorFiles.open(path);
    opened.add(decoded);
    return Operand.Plain.of(coded.name(), decoded.tensors().get(0));
  }
}
