package dev.latq;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses LATQ =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.latq");

  @Test
  void dependenciesPointOneWay() {
    layeredArchitecture()
        .consideringOnlyDependenciesInLayers()
        .layer("cli")
        .definedBy("dev.latq.cli")
        .layer("tools")
        .definedBy("..internal.measure", "..internal.verify")
        .layer("api")
        .definedBy("dev.latq")
        .layer("batch")
        .definedBy("..internal.batch..")
        .layer("format")
        .definedBy("..internal.format..")
        .layer("codec")
        .definedBy("..internal.codec..")
        .layer("backend")
        .definedBy("..internal.backend..")
        .layer("matrix")
        .definedBy("..internal.matrix")
        .layer("lattice")
        .definedBy("..internal.lattice")
        .whereLayer("cli")
        .mayNotBeAccessedByAnyLayer()
        .whereLayer("tools")
        .mayOnlyBeAccessedByLayers("cli")
        .whereLayer("api")
        .mayOnlyBeAccessedByLayers("cli", "tools")
        .whereLayer("batch")
        .mayOnlyBeAccessedByLayers("cli", "api")
        .whereLayer("format")
        .mayOnlyAccessLayers("matrix", "lattice")
        .whereLayer("codec")
        .mayOnlyAccessLayers("backend", "matrix", "lattice")
        .whereLayer("backend")
        .mayOnlyAccessLayers("matrix", "lattice")
        .whereLayer("matrix")
        .mayOnlyAccessLayers("lattice")
        .whereLayer("lattice")
        .mayNotAccessAnyLayer()
        // The API's plain values are everyone's vocabulary.
        .ignoreDependency(
            DescribedPredicate.alwaysTrue(),
            belongToAnyOf(
                LatqException.class, Scheme.class, Lattice.class, Estimator.class, Bounds.class))
        .check(LATQ);
  }

  @Test
  void librariesStayWhereTheyBelong() {
    noClasses()
        .that()
        .resideOutsideOfPackage("..backend.opencl")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("org.jocl..", "com.sun.jna..")
        .check(LATQ);
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.latq.cli")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("picocli..", "ch.qos..", "me.tongfei..")
        .check(LATQ);
  }

  /** Whatever is added here has to keep working for good. */
  @Test
  void thePublicTypesAreThese() {
    assertThat(
            LATQ.that(resideInAPackage("dev.latq")).stream()
                .filter(
                    type ->
                        type.isTopLevelClass() && type.getModifiers().contains(JavaModifier.PUBLIC))
                .map(JavaClass::getSimpleName))
        .containsExactlyInAnyOrder(
            "Bounds",
            "Engine",
            "Estimator",
            "LatqException",
            "Lattice",
            "LoadedMatrix",
            "Matrix",
            "QuantizeJob",
            "QuantizedMatrix",
            "QuantizedModel",
            "Scheme");
  }
}
