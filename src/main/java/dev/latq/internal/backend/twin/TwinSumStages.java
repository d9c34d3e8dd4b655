package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.SumStages;

record TwinSumStages(TwinSession twin) implements SumStages {
  @Override
  public void centre(FloatRows shape, In floats, Out statistics) {
    twin.both("centre", side -> side.sums().centre(shape, floats, statistics));
    twin.compare(statistics, 4, shape.rows(), 2, 4);
  }

  @Override
  public void sumColumns(FloatRows shape, In floats, In statistics, Out squares, Out changes) {
    twin.both(
        "sumColumns", side -> side.sums().sumColumns(shape, floats, statistics, squares, changes));
    twin.compare(squares, 8, 1, shape.columns());
    twin.compare(changes, 4, 1, shape.columns());
  }

  @Override
  public void correlate(Planes planes, In input, In values, Out sums) {
    twin.both("correlate", side -> side.sums().correlate(planes, input, values, sums));
    twin.compare(sums, 8, planes.depth() * SumStages.strips(planes), 3);
  }

  @Override
  public void scan(int strips, In words, Out sums) {
    twin.both("scan", side -> side.sums().scan(strips, words, sums));
    twin.compare(sums, 8, strips, 1);
  }
}
