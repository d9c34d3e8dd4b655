package dev.latq;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.latq.internal.Families;
import dev.latq.model.Sampling;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final String[] FAMILIES = {"..internal.voronoi..", "..internal.trellis"};

  private static final JavaClasses LATQ =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.latq");

  @Test
  void dependenciesPointOneWay() {
    layeredArchitecture()
        .consideringOnlyDependenciesInLayers()
        .layer("cli")
        .definedBy("dev.latq.cli..")
        .layer("tools")
        .definedBy("..internal.measure", "..internal.verify")
        .layer("server")
        .definedBy("..internal.server..")
        .layer("chat")
        .definedBy("dev.latq.chat")
        .layer("generation")
        .definedBy("..internal.generation")
        .layer("api")
        .definedBy("dev.latq", "dev.latq.model")
        .layer("runtime")
        .definedBy("..internal.model..")
        .layer("batch")
        .definedBy("..internal.batch..")
        .layer("text")
        .definedBy("..internal.text..")
        .layer("format")
        .definedBy("..internal.format..")
        .layer("engine")
        .definedBy("..internal.engine..")
        .layer("families")
        .definedBy("dev.latq.internal")
        .layer("codes")
        .definedBy(FAMILIES)
        .layer("operations")
        .definedBy("..internal.dense", "..internal.family", "..internal.product", "..internal.rows")
        .layer("device")
        .definedBy("..internal.device..")
        .layer("matrix")
        .definedBy("..internal.matrix")
        .layer("code")
        .definedBy("..internal.code")
        .whereLayer("cli")
        .mayNotBeAccessedByAnyLayer()
        .whereLayer("tools")
        .mayOnlyBeAccessedByLayers("cli")
        .whereLayer("server")
        .mayOnlyBeAccessedByLayers("cli")
        .whereLayer("chat")
        .mayOnlyBeAccessedByLayers("cli")
        .whereLayer("generation")
        .mayOnlyBeAccessedByLayers("cli", "server", "chat")
        .whereLayer("api")
        .mayOnlyBeAccessedByLayers("cli", "tools", "chat", "generation")
        .whereLayer("runtime")
        .mayOnlyBeAccessedByLayers("cli", "tools", "server", "generation", "api", "batch")
        .whereLayer("batch")
        .mayOnlyBeAccessedByLayers("cli", "api", "runtime")
        .whereLayer("text")
        .mayOnlyAccessLayers("format")
        .whereLayer("format")
        .mayOnlyAccessLayers("families", "operations", "matrix", "code")
        .whereLayer("engine")
        .mayOnlyAccessLayers("families", "operations", "device", "matrix", "code")
        .whereLayer("families")
        .mayOnlyAccessLayers("codes", "operations", "code")
        .whereLayer("codes")
        .mayOnlyBeAccessedByLayers("families")
        .whereLayer("codes")
        .mayOnlyAccessLayers("operations", "device", "matrix", "code")
        .whereLayer("operations")
        .mayOnlyAccessLayers("device", "matrix", "code")
        .whereLayer("device")
        .mayOnlyAccessLayers("code")
        .whereLayer("matrix")
        .mayOnlyAccessLayers("code")
        .whereLayer("code")
        .mayNotAccessAnyLayer()
        // The API's plain values are everyone's vocabulary.
        .ignoreDependency(
            DescribedPredicate.alwaysTrue(),
            belongToAnyOf(
                LatqException.class,
                Scheme.class,
                Lattice.class,
                Estimator.class,
                Bounds.class,
                Sampling.class))
        .check(LATQ);
  }

  @Test
  void noPackagesFormACycle() {
    slices().matching("dev.latq.internal.(**)").should().beFreeOfCycles().check(LATQ);
  }

  @Test
  void noPackageIsAHeap() {
    assertThat(
            LATQ.stream()
                .filter(type -> type.isTopLevelClass() && !type.getName().endsWith("package-info"))
                .collect(Collectors.groupingBy(JavaClass::getPackageName, Collectors.counting())))
        .allSatisfy((name, classes) -> assertThat(classes).as(name).isLessThanOrEqualTo(22));
  }

  /** Only the table knows the families, and nothing outside one asks which code it has. */
  @Test
  void onlyAFamilyNamesItsCodes() {
    noClasses()
        .that()
        .resideOutsideOfPackages(FAMILIES)
        .and()
        .doNotBelongToAnyOf(Families.class)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(FAMILIES)
        .check(LATQ);
    noClasses()
        .that()
        .resideOutsideOfPackage("..internal.trellis")
        .and()
        .doNotBelongToAnyOf(Lattice.class)
        .should()
        .accessField(Lattice.class, "TRELLIS")
        .check(LATQ);
    noClasses()
        .that()
        .resideInAPackage("..internal.trellis")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("..internal.voronoi..")
        .check(LATQ);
  }

  @Test
  void librariesStayWhereTheyBelong() {
    noClasses()
        .that()
        .resideOutsideOfPackage("..driver")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("org.jocl..", "com.sun.jna..")
        .check(LATQ);
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.latq.cli..")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("picocli..", "ch.qos..", "me.tongfei..", "org.jline..")
        .check(LATQ);
  }

  /** Templates come with downloads. */
  @Test
  void templatesReachNoJavaObjectAndNoFile() {
    noClasses()
        .that()
        .resideInAnyPackage("..text.template", "..text.value")
        .should()
        .dependOnClassesThat()
        .haveNameMatching(
            "java\\.(lang\\.(reflect\\..*|System|Runtime)|io\\..*|net\\..*|nio\\.file\\.Files)")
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
