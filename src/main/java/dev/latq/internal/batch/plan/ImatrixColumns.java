package dev.latq.internal.batch.plan;

import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.folder.ModelConfig;
import dev.latq.internal.format.names.TensorKind;
import dev.latq.internal.matrix.RowSource;
import java.util.Optional;

/**
 * Puts an imatrix's mean squares into the model's own order. llama.cpp's converter moves the inputs
 * of one kind of layer: of a delta net's output, it lists first one value head of every key head,
 * then the next.
 */
final class ImatrixColumns {
  private ImatrixColumns() {}

  /** Empty if the order is not known. */
  static Optional<RowSource> inModelOrder(
      RowSource squares, Tensor weight, Model.Component component) {
    if (!TensorKind.DELTA_NET_OUTPUT.fits(weight)
        || component.tensors().stream().noneMatch(TensorKind.REORDERED_DELTA_NET::fits)) {
      return Optional.of(squares);
    }
    int keyHeads = component.config().sizes().getOrDefault(ModelConfig.KEY_HEADS, 0);
    int valueHeads = component.config().sizes().getOrDefault(ModelConfig.VALUE_HEADS, 0);
    int columns = squares.columns();
    if (keyHeads == 0
        || valueHeads == 0
        || valueHeads % keyHeads != 0
        || columns % valueHeads != 0) {
      return Optional.empty();
    }
    int perKey = valueHeads / keyHeads;
    int width = columns / valueHeads;
    float[] theirs = squares.floats(0, 1);
    float[] ours = new float[columns];
    for (int head = 0; head < valueHeads; head++) {
      int place = head % perKey * keyHeads + head / perKey;
      System.arraycopy(theirs, place * width, ours, head * width, width);
    }
    return Optional.of(RowSource.of(ours, 1, columns));
  }
}
