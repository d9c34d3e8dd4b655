package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.ProductStages;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;

record TwinProductStages(TwinSession twin) implements ProductStages {
  @Override
  public Panels allocate(RowFormat rowFormat, int rows, int[] gains) {
    return twin.allocate(rowFormat, rows, gains);
  }

  @Override
  public void keepFactors(In factors, Panels panels) {
    twin.both("keepFactors", side -> side.products().keepFactors(factors, twin.of(side, panels)));
  }

  @Override
  public void pickRows(Panels panels, int count, In numbers, Out values) {
    twin.both(
        "pickRows",
        side -> side.products().pickRows(twin.of(side, panels), count, numbers, values));
    twin.compare(values, 2, count, panels.rowFormat().kept());
  }

  @Override
  public void activate(
      FloatRows shape,
      In floats,
      float factor,
      Rotation rotation,
      Panels panels,
      Out operand,
      Out operandFactors) {
    twin.both(
        "activate",
        side ->
            side.products()
                .activate(
                    shape,
                    floats,
                    factor,
                    rotation,
                    twin.of(side, panels),
                    operand,
                    operandFactors));
    twin.compare(operandFactors, 4, 3, shape.rows(), Factors.stride(shape.rows()));
  }

  @Override
  public void gather(Planes planes, In values, int kept, boolean wide, Panels panels, Out operand) {
    twin.both(
        "gather",
        side -> side.products().gather(planes, values, kept, wide, twin.of(side, panels), operand));
  }

  @Override
  public void multiply(
      Panels panels, int vectors, boolean wide, In operand, In operandFactors, Out products) {
    twin.both(
        "multiply",
        side ->
            side.products()
                .multiply(twin.of(side, panels), vectors, wide, operand, operandFactors, products));
    twin.compare(products, 4, vectors, panels.rows());
  }

  @Override
  public void lookup(
      int rows,
      int vectors,
      int blocks,
      int columns,
      byte[] table,
      In rowNumbers,
      In rowFactors,
      In vectorNumbers,
      In vectorFactors,
      Out products) {
    twin.both(
        "lookup",
        side ->
            side.products()
                .lookup(
                    rows,
                    vectors,
                    blocks,
                    columns,
                    table,
                    rowNumbers,
                    rowFactors,
                    vectorNumbers,
                    vectorFactors,
                    products));
    twin.compare(products, 4, vectors, rows);
  }
}
