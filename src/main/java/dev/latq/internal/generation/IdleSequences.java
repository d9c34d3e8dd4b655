package dev.latq.internal.generation;

import dev.latq.model.Sequence;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The sequences of past answers, kept for prompts that begin alike. One thread at a time. */
final class IdleSequences {
  private record Idle(Sequence sequence, int promptLength) {}

  private final int most;

  /** The one that was used longest ago comes first. */
  private final List<Idle> idle = new ArrayList<>();

  IdleSequences(int most) {
    this.most = most;
  }

  void keep(Sequence sequence, int promptLength) {
    idle.add(new Idle(sequence, promptLength));
    if (idle.size() > most) {
      dropOldest();
    }
  }

  /**
   * Takes out the sequence that shares most with these tokens. One that would lose over half of its
   * prompt stays, since its own conversation may go on, unless it is about to be dropped anyway.
   */
  Optional<Sequence> take(int[] tokens) {
    int best = -1;
    int longest = 1;
    for (int i = 0; i < idle.size(); i++) {
      int shared = idle.get(i).sequence.commonPrefix(tokens);
      boolean spare = 2 * shared >= idle.get(i).promptLength || (i == 0 && idle.size() == most);
      if (spare && shared > longest) {
        best = i;
        longest = shared;
      }
    }
    return best < 0 ? Optional.empty() : Optional.of(idle.remove(best).sequence);
  }

  /** False if there is none. */
  boolean dropOldest() {
    if (idle.isEmpty()) {
      return false;
    }
    idle.remove(0).sequence.close();
    return true;
  }

  void clear() {
    idle.forEach(each -> each.sequence.close());
    idle.clear();
  }

  long cacheBytes() {
    return idle.stream().mapToLong(each -> each.sequence.cacheBytes()).sum();
  }
}
