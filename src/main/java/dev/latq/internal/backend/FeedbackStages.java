package dev.latq.internal.backend;

/** Error feedback from group to group, for any code. */
public interface FeedbackStages {
  /** Fraction bits of the weights. */
  int FEEDBACK_BITS = 12;

  /**
   * Notes the errors of the group before this one, and gives this group plus its share of all
   * errors so far. An error is the input less the value times {@code valueGain}, which has 8
   * fraction bits.
   *
   * @param before where the group before lies; for group 0 it is not read
   * @param errors planes of pairs of shorts, kept from group to group
   * @param target {@link GroupView#alone} planes of shorts
   */
  void feedForward(
      GroupView view,
      GroupView before,
      int group,
      int valueGain,
      In input,
      In values,
      FeedbackWeights weights,
      Buffer errors,
      Out target);
}
