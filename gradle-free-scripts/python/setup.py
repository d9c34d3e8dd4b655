"""Puts the engine's jar into the package, where Maven can build it. The reader needs none."""

import re
import shutil
import subprocess
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

HERE = Path(__file__).resolve().parent
CLONE = HERE.parent.parent
JAR = HERE / "src" / "latq" / "latq.jar"
# pip hides what a build prints, so the plugin's error quotes this file.
EXCUSE = JAR.with_name("no-jar.txt")


def version() -> str:
    """The one in pom.xml, which a source distribution has copied."""
    for source, pattern in (
        (HERE / "PKG-INFO", r"(?m)^Version: (.+)$"),
        (CLONE / "pom.xml", r"<artifactId>latq</artifactId>\s*<version>(.+?)</version>"),
    ):
        if source.is_file() and (found := re.search(pattern, source.read_text("utf-8"))):
            return found[1]
    return "0+unknown"


def add_jar() -> None:
    if (HERE / "PKG-INFO").is_file():
        return  # A source distribution brings its jar along.
    JAR.unlink(missing_ok=True)
    EXCUSE.unlink(missing_ok=True)
    if obstacle := build_jar():
        EXCUSE.write_text(obstacle, "utf-8")


def build_jar() -> str | None:
    """Returns why there is no jar, if there is none."""
    maven = shutil.which("mvn")
    if maven is None:
        return "Maven was not found when the package was built."
    if not (CLONE / "pom.xml").is_file():
        return "The package was built outside its clone, where the Java source is."
    command = [maven, "-B", "-q", "-Dquick", "-Dmaven.test.skip=true", "package"]
    result = subprocess.run(
        command, cwd=CLONE, stdin=subprocess.DEVNULL, capture_output=True, errors="replace"
    )
    if result.returncode:
        return f"Maven failed when the package was built:\n{(result.stdout + result.stderr)[:1500]}"
    jars = (CLONE / "target").glob("latq-*-cli.jar")
    shutil.copyfile(max(jars, key=lambda jar: jar.stat().st_mtime), JAR)
    return None


class BuildWithJar(build_py):  # type: ignore[misc]
    def run(self) -> None:
        add_jar()
        for earlier in (JAR, EXCUSE):
            Path(self.build_lib, "latq", earlier.name).unlink(missing_ok=True)
        super().run()


class SourceWithJar(sdist):  # type: ignore[misc]
    def run(self) -> None:
        add_jar()
        super().run()


setup(version=version(), cmdclass={"build_py": BuildWithJar, "sdist": SourceWithJar})
