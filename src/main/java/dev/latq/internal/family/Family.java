package dev.latq.internal.family;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.Fields;
import java.util.List;
import java.util.Set;

/** Codes that share their mathematics and their kernels. */
public interface Family {
  /**
   * What {@code latq verify} codes with a scheme: all of its usual cases, or if a shape is given,
   * one matrix of that shape.
   *
   * @param core whether it belongs to the few that between them launch every kernel
   */
  record Specimen(Scheme scheme, boolean core, int rows, int columns) {
    public static Specimen usual(Scheme scheme, boolean core) {
      return new Specimen(scheme, core, 0, 0);
    }
  }

  Set<Lattice> lattices();

  /** The rate that the command line takes if it is given none. */
  double usualBits();

  double mostBits();

  /** The nearest rate at or below this that it has, or else its least. */
  double roundDown(double bits);

  /** Whether {@link Scheme#states} has an effect. */
  boolean hasStates();

  /** Gives the bits that a scheme gets; throws IllegalArgumentException for an option it lacks. */
  double admit(Scheme scheme);

  CodeChoice choose(Scheme scheme);

  /** Throws IllegalArgumentException if a file's fields describe no code. */
  Code read(Lattice lattice, Fields fields);

  CodeOperations operations(Code code);

  /**
   * Between them they take every path of its kernels; if {@code small}, within a simulator's means.
   */
  List<Specimen> specimens(boolean small);
}
