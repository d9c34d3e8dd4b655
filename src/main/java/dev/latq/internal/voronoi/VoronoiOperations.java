package dev.latq.internal.voronoi;

import dev.latq.Lattice;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.family.Blocks;
import dev.latq.internal.family.CodeOperations;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.PanelLayout;
import dev.latq.internal.rows.Correlate;
import dev.latq.internal.rows.FeedForward;
import dev.latq.internal.rows.FeedbackWeights;
import dev.latq.internal.rows.Planes;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The order of a Voronoi code's operations. */
record VoronoiOperations(VoronoiCode code) implements CodeOperations {
  @Override
  public Packed encode(
      Commands commands,
      Scratch scratch,
      RowFormat format,
      Tuning tuning,
      int rows,
      @Nullable FeedbackWeights feedback,
      DeviceTensor rotated) {
    Search search = (Search) tuning;
    Planes planes = Planes.of(format, rows);
    Quantize.Found found = Quantize.Found.take(scratch, planes);
    if (feedback == null) {
      commands.add(new Quantize(planes, search, rotated, found));
    } else {
      Planes alone = planes.group(0).alone();
      DeviceTensor errors = FeedForward.takeErrors(scratch, planes.group(0), planes.groups());
      DeviceTensor input = alone.take(scratch, ElementType.SHORT);
      Quantize.Found ofGroup = Quantize.Found.take(scratch, alone);
      for (int group = 0; group < planes.groups(); group++) {
        commands.add(
            new FeedForward(
                planes::group, group, tuning, feedback, rotated, found.values(), errors, input));
        commands.add(new Quantize(alone, search, input, ofGroup));
        commands.add(new Settle(planes, group, ofGroup, found));
      }
    }
    Packed packed =
        new Packed(
            scratch.take(ElementType.BYTE, rows, (int) format.digitBytes(1)),
            scratch.take(ElementType.BYTE, rows, format.indexBytes()),
            Correlate.takeSums(scratch, planes));
    commands.add(new Correlate(planes, rotated, found.values(), packed.sums()));
    commands.add(new Pack(planes, Radix.of(code.q()), found.digits(), packed.digits()));
    commands.add(new Pack(planes.indices(), code.indexRadix(), found.indices(), packed.indices()));
    return packed;
  }

  @Override
  public DeviceTensor decode(
      Stream stream, Scratch scratch, RowFormat format, CodedRows rows, int first, int count) {
    Decoding decoding = decoding(stream, scratch, format, rows, first, count);
    decoding.steps().forEach(stream::add);
    return decoding.decode.values();
  }

  /** The operations that take rows from a file's bytes to points and values. */
  record Decoding(Unpack indices, Unpack digits, Decode decode) {
    List<Operation> steps() {
      return List.of(indices, digits, decode);
    }
  }

  /** Uploads the rows, and queues nothing else. */
  Decoding decoding(
      Stream stream, Scratch scratch, RowFormat format, CodedRows rows, int first, int count) {
    Planes planes = Planes.of(format, count);
    DeviceTensor packedIndices =
        upload(stream, scratch, rows.indices(), format.indexBytes(), first, count);
    DeviceTensor packedDigits =
        upload(stream, scratch, rows.digits(), (int) format.digitBytes(1), first, count);
    Quantize.Found found = Quantize.Found.take(scratch, planes);
    Decode decode =
        new Decode(
            planes,
            code,
            found.digits(),
            found.indices(),
            planes.take(scratch, ElementType.SHORT),
            found.values());
    return new Decoding(
        new Unpack(planes.indices(), code.indexRadix(), packedIndices, found.indices()),
        new Unpack(planes, Radix.of(code.q()), packedDigits, found.digits()),
        decode);
  }

  private static DeviceTensor upload(
      Stream stream, Scratch scratch, byte[] rows, int rowBytes, int first, int count) {
    DeviceTensor tensor = scratch.take(ElementType.BYTE, count, rowBytes);
    stream.write(tensor, into -> into.put(rows, first * rowBytes, count * rowBytes));
    return tensor;
  }

  @Override
  public PanelLayout layout(RowFormat format) {
    return VoronoiLayout.of(code, format);
  }

  @Override
  public boolean multipliesCodeByCode() {
    return true;
  }

  @Override
  public Optional<Blocks> blocks(RowFormat format) {
    return Optional.of(new VoronoiBlocks(code, format));
  }

  /** A dither is an argument of the kernels, not part of them, so one check serves every seed. */
  @Override
  public String kernels() {
    Object centre =
        code.lattice() == Lattice.E8 && code.centreJustBelowOrigin()
            ? code.centre()
            : code.shifted();
    return " " + code.lattice() + code.q() + code.multipliers() + code.groupBlocks() + centre;
  }

  @Override
  public Tuning guessTuning() {
    double spread = code.magnitude(0) * code.q() * Math.sqrt(code.geometry().variance());
    double unit = Math.min(spread, code.limit() / 3.0);
    return new Search(code, unit, 1, 1.5 / (code.q() * code.q()), false);
  }

  @Override
  public void searchTies(Stream stream, Tuning tuning, int count, boolean decoding) {
    try (Scratch scratch = stream.scratch()) {
      if (decoding) {
        Ties.roundTrip(stream, scratch, (Search) tuning, count);
      } else {
        Ties.quantize(stream, scratch, (Search) tuning, count);
      }
    }
  }
}
