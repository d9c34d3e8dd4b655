package dev.latq.internal.voronoi;

import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.rows.GroupView;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.util.List;

/** Copies what {@link Quantize} gave for one group alone into the planes of all groups. */
record Settle(Planes planes, int group, Quantize.Found ofGroup, Quantize.Found all)
    implements Operation {
  @Override
  public void specify(Heap heap) {
    GroupView view = planes.group(group);
    Planes alone = view.alone();
    ByteBuffer digitsOut = heap.bytes(all.digits());
    ByteBuffer indicesOut = heap.bytes(all.indices());
    ByteBuffer valuesOut = heap.bytes(all.values());
    ByteBuffer digitsIn = heap.bytes(ofGroup.digits());
    ByteBuffer indicesIn = heap.bytes(ofGroup.indices());
    ByteBuffer valuesIn = heap.bytes(ofGroup.values());
    for (int row = 0; row < planes.rows(); row++) {
      indicesOut.put(view.at(row, 0), indicesIn.get(row));
      for (int c = 0; c < planes.depth(); c++) {
        digitsOut.put(view.at(row, c), digitsIn.get(alone.at(row, c)));
        valuesOut.putShort(2 * view.at(row, c), valuesIn.getShort(2 * alone.at(row, c)));
      }
    }
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(VoronoiPrograms.PACK, "settle")
        .overWorkItems(
            planes.rows(),
            planes.shape(),
            group,
            planes.group(group).alone().stride(),
            ofGroup.digits(),
            ofGroup.indices(),
            ofGroup.values(),
            all.digits(),
            all.indices(),
            all.values());
  }

  /** The planes are whole only after the last group. */
  @Override
  public List<Result> results() {
    return group == planes.groups() - 1 ? all.results("settle") : List.of();
  }
}
