package dev.latq.internal.backend;

/** The weights of one matrix's error feedback, which each device gets once. */
public final class FeedbackWeights implements AutoCloseable {
  public final Copies copies = new Copies();
  private final short[][] ofGroups;

  public FeedbackWeights(short[][] ofGroups) {
    this.ofGroups = ofGroups;
  }

  public int groups() {
    return ofGroups.length;
  }

  /** For each earlier pair of errors and each coordinate of the group, a pair of weights. */
  public short[] of(int group) {
    return ofGroups[group];
  }

  /** Frees the devices' copies. */
  @Override
  public void close() {
    copies.close();
  }
}
