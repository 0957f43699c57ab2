"""What ten times the size of an SBML file costs to read and convert."""

import tempfile
from pathlib import Path

from harness import popfun, report

SPECIES = 1000


def network(reactions: int) -> str:
    """Saturating moves between species, each with a local parameter, a call of a function and an annotation."""
    math = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
    saturating = math(
        "<lambda><bvar><ci>k</ci></bvar><bvar><ci>y</ci></bvar><apply><divide/><apply><times/><ci>k</ci><ci>y</ci></apply>"
        "<apply><plus/><cn>1</cn><ci>y</ci></apply></apply></lambda>"
    )
    species = "".join(f'<species id="s{index}" compartment="c" initialAmount="1"/>\n' for index in range(SPECIES))

    def reaction(index: int) -> str:
        source = index % SPECIES
        target = (source + 1 + index // SPECIES) % SPECIES
        return (
            f'<reaction id="r{index}"><annotation><note xmlns="urn:example">{"text " * 40}</note></annotation>'
            f'<listOfReactants><speciesReference species="s{source}"/></listOfReactants>'
            f'<listOfProducts><speciesReference species="s{target}"/></listOfProducts>'
            f"<kineticLaw>{math(f'<apply><ci>f</ci><ci>k</ci><ci>s{source}</ci></apply>')}"
            f'<listOfParameters><parameter id="k" value="{1 + index % 7}"/></listOfParameters></kineticLaw></reaction>\n'
        )

    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        f'<listOfFunctionDefinitions><functionDefinition id="f">{saturating}</functionDefinition></listOfFunctionDefinitions>'
        f'<listOfCompartments><compartment id="c" size="1"/></listOfCompartments><listOfSpecies>{species}</listOfSpecies>'
        f"<listOfReactions>{''.join(map(reaction, range(reactions)))}</listOfReactions></model></sbml>"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for reactions in (3000, 30000):
            path = Path(folder) / f"{reactions}.xml"
            path.write_text(network(reactions))
            runs.append((popfun("check", path, form="yaml"), path.stat().st_size / 1e6))
        (small, few), (large, many) = runs
        assert large.output.count("from:") == 30000
        report("Reading SBML, time per megabyte, 30,000 reactions over 3,000", (large.seconds / many) / (small.seconds / few),
               detail=f"{many:.0f} MB in {large.seconds:.2f} s and {large.megabytes:.0f} MB of memory, "
                      f"against {few:.1f} MB in {small.seconds:.2f} s")
