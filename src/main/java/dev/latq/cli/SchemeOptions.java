package dev.latq.cli;

import dev.latq.Lattice;
import dev.latq.Scheme;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that choose a code, as a mixin. */
final class SchemeOptions {
  @Option(
      names = "--bits",
      paramLabel = "B",
      order = 1,
      description =
          "Most bits per weight for codes and scale indices, from 0.25 to 8; 4.125 by default."
              + " Each bit more divides the squared error by four.")
  private @Nullable Double bits;

  @Option(
      names = "--lattice",
      paramLabel = "NAME",
      order = 2,
      description =
          "e8 (the default, and the fastest), leech (the least error), d4, d3, a3star, z.")
  private Lattice lattice = Lattice.E8;

  @Option(
      names = "--q",
      paramLabel = "Q",
      order = 3,
      description = "The nesting ratio, from 2 to 256, in place of --bits.")
  private @Nullable Integer q;

  @Option(
      names = "--seed",
      paramLabel = "S",
      order = 4,
      description = "The rotation's seed, 0 by default.")
  private long seed;

  @Option(
      names = "--dither",
      paramLabel = "SEED",
      order = 5,
      description = "Dither the lattice. Give the operands of a product different seeds.")
  private @Nullable Long dither;

  @Option(
      names = "--no-column-scales",
      order = 6,
      description = "Leave columns unscaled, so that two matrices can multiply code by code.")
  private boolean noColumnScales;

  @Option(
      names = "--first-fit",
      order = 7,
      description = "Use the published scale rule: the first scale without overload.")
  private boolean firstFit;

  @Option(names = "--entropy", order = 8, description = "Entropy-code the scale indices.")
  private boolean entropy;

  /** Values out of range or at odds are wrong usage. */
  Scheme scheme(CommonOptions common) {
    try {
      return scheme();
    } catch (IllegalArgumentException e) {
      throw common.wrongUsage(e);
    }
  }

  private Scheme scheme() {
    if (bits != null && q != null) {
      throw new IllegalArgumentException("--bits and --q both set the rate; give one of them");
    }
    Scheme scheme =
        Scheme.bits(bits != null ? bits : Scheme.DEFAULT_BITS)
            .withLattice(lattice)
            .withSeed(seed)
            .withColumnScales(!noColumnScales)
            .withFirstFit(firstFit)
            .withEntropyCoding(entropy);
    scheme = q != null ? scheme.withQ(q) : scheme;
    return dither != null ? scheme.withDither(dither) : scheme;
  }
}
