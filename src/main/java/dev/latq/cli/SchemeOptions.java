package dev.latq.cli;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.family.Family;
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
              + " The trellis takes 1 to 6, in quarters, and 4 by default."
              + " Each bit more divides the squared error by four.")
  private @Nullable Double bits;

  @Option(
      names = "--lattice",
      paramLabel = "NAME",
      order = 2,
      description =
          "e8 (the default, and the fastest), trellis (the least error, and the least memory),"
              + " leech, d4, d3, a3star, z.")
  private Lattice lattice = Lattice.E8;

  @Option(
      names = "--states",
      paramLabel = "N",
      order = 2,
      description =
          "The trellis's states: 256 (the default), 1024 or 4096. Each step has 0.1 dB less error,"
              + " and encodes about three times slower.")
  private @Nullable Integer states;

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
    Family family = Families.of(lattice);
    if (states != null && !family.hasStates()) {
      throw new IllegalArgumentException(
          "--states is for the trellis; add --lattice trellis, or leave it out");
    }
    Scheme scheme =
        Scheme.bits(bits != null ? bits : family.usualBits())
            .withLattice(lattice)
            .withSeed(seed)
            .withColumnScales(!noColumnScales)
            .withFirstFit(firstFit)
            .withEntropyCoding(entropy);
    scheme = states != null ? scheme.withStates(states) : scheme;
    scheme = q != null ? scheme.withQ(q) : scheme;
    return dither != null ? scheme.withDither(dither) : scheme;
  }
}
