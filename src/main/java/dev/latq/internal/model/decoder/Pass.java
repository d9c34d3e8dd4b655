package dev.latq.internal.model.decoder;

import java.util.List;

/**
 * The tokens that go through the layers together. Each knows its position and its sequence's pages,
 * so they may come in any order: those whose logits are wanted come first.
 */
public final class Pass {
  /**
   * Consecutive tokens of one sequence.
   *
   * @param tokens all of the sequence's
   * @param wanted the logits after this many of the last ones are wanted
   * @param pages the sequence's, as far as these tokens at least
   */
  @SuppressWarnings("ArrayRecordComponent") // Never compared.
  public record Piece(int[] tokens, int first, int count, int wanted, int[] pages) {}

  final int[] tokens;
  public final int[] positions;
  final int wanted;

  /** As {@link LayerCache} has them. */
  public final int[] places;

  public Pass(List<Piece> pieces) {
    int count = pieces.stream().mapToInt(Piece::count).sum();
    wanted = pieces.stream().mapToInt(Piece::wanted).sum();
    tokens = new int[count];
    positions = new int[count];
    places = new int[2 * count + pieces.stream().mapToInt(piece -> piece.pages.length).sum()];
    int list = 2 * count;
    int nextWanted = 0;
    int nextOther = wanted;
    for (Piece piece : pieces) {
      for (int i = 0; i < piece.count; i++) {
        int row = i < piece.count - piece.wanted ? nextOther++ : nextWanted++;
        tokens[row] = piece.tokens[piece.first + i];
        positions[row] = piece.first + i;
        places[2 * row] = piece.first + i;
        places[2 * row + 1] = list;
      }
      System.arraycopy(piece.pages, 0, places, list, piece.pages.length);
      list += piece.pages.length;
    }
  }
}
