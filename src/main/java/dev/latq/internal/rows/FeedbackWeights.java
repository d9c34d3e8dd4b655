package dev.latq.internal.rows;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The weights of one matrix's error feedback, which each OpenCL device gets once. */
public final class FeedbackWeights implements AutoCloseable {
  /** They go up in pieces of this size at most, which every device can hold. */
  private static final int PIECE_BYTES = 1 << 24;

  /** Where a group's weights start. */
  record Place(DeviceTensor piece, int word) {}

  private final short[][] ofGroups;
  private final Map<Device, List<Place>> copies = new HashMap<>();

  public FeedbackWeights(short[][] ofGroups) {
    this.ofGroups = ofGroups;
  }

  int groups() {
    return ofGroups.length;
  }

  /** For each earlier pair of errors and each coordinate of the group, a pair of weights. */
  short[] of(int group) {
    return ofGroups[group];
  }

  synchronized Place on(Device device, int group) {
    List<Place> places = copies.computeIfAbsent(device, key -> new ArrayList<>());
    while (places.size() <= group) {
      uploadPiece(device, places);
    }
    return places.get(group);
  }

  /** Sends the next groups that fit in a piece, and at least one. */
  private void uploadPiece(Device device, List<Place> places) {
    List<short[]> groups = new ArrayList<>();
    int bytes = 0;
    for (int group = places.size(); group < groups(); group++) {
      if (!groups.isEmpty() && bytes + 2 * of(group).length > PIECE_BYTES) {
        break;
      }
      groups.add(of(group));
      bytes += 2 * of(group).length;
    }
    DeviceTensor piece =
        device.constantTensor(
            ElementType.INT, 1, bytes / 4, into -> groups.forEach(into.asShortBuffer()::put));
    int word = 0;
    for (short[] group : groups) {
      places.add(new Place(piece, word));
      word += group.length / 2;
    }
  }

  /** Frees the devices' copies. */
  @Override
  public synchronized void close() {
    copies.values().forEach(places -> places.forEach(place -> place.piece.close()));
    copies.clear();
  }
}
