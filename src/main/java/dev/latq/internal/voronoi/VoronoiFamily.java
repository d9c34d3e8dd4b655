package dev.latq.internal.voronoi;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.Fields;
import dev.latq.internal.family.CodeOperations;
import dev.latq.internal.family.Family;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Each row is coded by itself, in groups of lattice blocks. */
public final class VoronoiFamily implements Family {
  private static final Set<Lattice> LATTICES =
      Set.of(Lattice.Z, Lattice.D3, Lattice.A3STAR, Lattice.D4, Lattice.E8, Lattice.LEECH);

  @Override
  public Set<Lattice> lattices() {
    return LATTICES;
  }

  @Override
  public double usualBits() {
    return Scheme.DEFAULT_BITS;
  }

  @Override
  public double mostBits() {
    return 8;
  }

  @Override
  public double roundDown(double bits) {
    return Math.max(0.25, bits);
  }

  @Override
  public boolean hasStates() {
    return false;
  }

  @Override
  public double admit(Scheme scheme) {
    return scheme.bits();
  }

  @Override
  public CodeChoice choose(Scheme scheme) {
    return VoronoiChoice.of(scheme);
  }

  @Override
  public Code read(Lattice lattice, Fields fields) {
    return VoronoiCode.read(lattice, fields);
  }

  @Override
  public CodeOperations operations(Code code) {
    return new VoronoiOperations((VoronoiCode) code);
  }

  /** Every width of the compact layout, both packers, each lattice and each option. */
  @Override
  public List<Specimen> specimens(boolean small) {
    Scheme usual = Scheme.bits(usualBits());
    List<Specimen> specimens = new ArrayList<>();
    specimens.add(Specimen.usual(usual, true));
    specimens.add(
        Specimen.usual(
            usual.withLattice(Lattice.D3).withQ(6).withFirstFit(true).withDither(7), true));
    for (double bits : new double[] {0.5, 2, 2.125, 2.2, 3.125, 5.125, 5.5, 7.125, 8}) {
      specimens.add(Specimen.usual(Scheme.bits(bits), false));
    }
    for (Scheme scheme :
        List.of(
            usual.withQ(2),
            usual.withDither(1),
            usual.withLattice(Lattice.Z).withQ(5),
            usual.withLattice(Lattice.A3STAR).withQ(2),
            usual.withLattice(Lattice.D4).withQ(256),
            usual.withLattice(Lattice.LEECH).withQ(7))) {
      specimens.add(Specimen.usual(scheme, false));
    }
    return specimens;
  }
}
