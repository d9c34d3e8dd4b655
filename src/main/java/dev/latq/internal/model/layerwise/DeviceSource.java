package dev.latq.internal.model.layerwise;

import dev.latq.LatqException;
import dev.latq.internal.device.Device;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.SelfChecks;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.format.Problems;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.weights.CodedLinear;
import dev.latq.internal.model.weights.Linear;
import dev.latq.internal.model.weights.WeightSource;
import java.util.Collection;

/** Puts stored weights on one device. Its files stay their owner's. */
public record DeviceSource(StoredWeights stored, ManagedDevice managed) implements WeightSource {
  @Override
  public float[] vector(String name) {
    if (stored.coded().apply(name) != null) {
      throw new LatqException(
          "tensor %s is quantized, but a norm or a bias must be floats. Quantize the model with --keep for it."
              .formatted(Problems.quote(name)));
    }
    return stored.row(name, 0);
  }

  @Override
  public long bytes(Projection projection, Device device) {
    CodedMatrix coded = stored.coded().apply(projection.tensor());
    return coded == null
        ? (long) projection.rows()
            * projection.columns()
            * stored.rows(projection.tensor()).type().bytes
        : MatrixEngine.residentBytes(coded.header().rowFormat(), projection.rows());
  }

  /** Compares with Java the products of coded projections with so many vectors. */
  public void check(Collection<Projection> projections, int vectors) {
    for (Projection projection : projections) {
      CodedMatrix coded = stored.coded().apply(projection.tensor());
      if (coded != null) {
        managed.require(SelfChecks.product(coded.header().rowFormat(), projection.rows(), vectors));
      }
    }
  }

  @Override
  public Linear load(Projection projection, Device device) {
    String name = projection.tensor();
    CodedMatrix coded = stored.coded().apply(name);
    if (coded != null) {
      return new CodedLinear(
          MatrixEngine.load(managed, coded, projection.firstRow(), projection.rows()));
    }
    try {
      return new DenseLinear(device, stored.rows(name), projection.firstRow(), projection.rows());
    } catch (NonFiniteException e) {
      throw stored.notFinite(name, e);
    }
  }

  @Override
  public void close() {}
}
