"""EPANET is the referee."""

import warnings

import pytest
from designs import solve
from random_networks import as_system, generate

en = pytest.importorskip("epanet.toolkit", reason="owa-epanet is installed with the tests up to Python 3.12 only")

# A Kv of 300, as the K of a 100 mm valve.
VALVE_K = 1e5 / (300 / 3600) ** 2 / 1000 * 2 * (3.14159265 / 4 * 0.1**2) ** 2


def as_inp(network, method):
    sections = {name: [] for name in ("JUNCTIONS", "RESERVOIRS", "PIPES", "PUMPS", "VALVES", "CURVES", "EMITTERS")}
    for node in network["nodes"]:
        # EPANET joins no valve to a reservoir, so each stands behind a pipe that loses nothing.
        sections["JUNCTIONS"].append(f"{node['id']} {node['elevation']} {node['demand'] * 1000}")
        if "outlet" in node:
            sections["EMITTERS"].append(f"{node['id']} {node['outlet'] * 1000}")
    for node, head in network["tanks"].items():
        sections["RESERVOIRS"].append(f"R{node} {head}")
        sections["PIPES"].append(f"R{node} R{node} {node} 1 1000 {140 if method == 'hazen-williams' else 0.01} 0")
    for link in network["links"]:
        ends, kind = f"{link['id']} {link['from']} {link['to']}", link["kind"]
        if kind in ("pipe", "check"):
            wall = link["c"] if method == "hazen-williams" else link["roughness"] * 1000
            status = "CV" if kind == "check" else "Open"
            sections["PIPES"].append(f"{ends} {link['length']} {link['bore'] * 1000} {wall} {link['k']} {status}")
        elif kind == "pump":
            sections["PUMPS"].append(f"{ends} HEAD {link['id']}")
            sections["CURVES"].append(f"{link['id']} {link['flow'] * 1000} {link['head']}")
        else:
            setting = link["flow"] * 1000 if kind == "fcv" else link["head"]
            sections["VALVES"].append(f"{ends} 100 {kind.upper()} {setting} {VALVE_K}")
    sections["OPTIONS"] = [
        "Units LPS",
        f"Headloss {'H-W' if method == 'hazen-williams' else 'D-W'}",
        f"Viscosity {1e-6 / 1.02193e-6}",
        "Trials 200",
        "Accuracy 0.0001",
        "Backflow Allowed No",
    ]
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in sections.items())


def run_epanet(folder, network, method):
    """None where EPANET refuses the layout, does not converge, or forces a demand through a shut link."""
    (folder / "n.inp").write_text(as_inp(network, method))
    project = en.createproject()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            en.open(project, str(folder / "n.inp"), str(folder / "n.rpt"), "")
            en.openH(project)
            en.initH(project, 0)
            en.runH(project)
        heads = {
            n["id"]: en.getnodevalue(project, en.getnodeindex(project, n["id"]), en.HEAD) for n in network["nodes"]
        }
        flows = {
            x["id"]: en.getlinkvalue(project, en.getlinkindex(project, x["id"]), en.FLOW) / 1000
            for x in network["links"]
        }
    except Exception:
        return None
    finally:
        en.deleteproject(project)
    report = (folder / "n.rpt").read_text()
    return None if "unbalanced" in report or "unstable" in report or min(heads.values()) < -500 else (heads, flows)


@pytest.mark.parametrize(
    ("method", "size", "kinds", "seeds", "least_compared"),
    [
        ("hazen-williams", 30, (), 15, 15),
        ("swamee-jain", 15, (), 15, 15),
        ("hazen-williams", 15, ("check",), 15, 12),
        ("hazen-williams", 15, ("pump",), 30, 10),
        ("hazen-williams", 15, ("prv",), 30, 10),
        ("hazen-williams", 15, ("psv",), 30, 10),
        ("hazen-williams", 15, ("fcv",), 40, 10),
        ("hazen-williams", 20, ("check", "pump", "prv", "psv", "fcv"), 40, 10),
        ("hazen-williams", 600, (), 2, 2),
        ("hazen-williams", 600, ("prv", "check"), 6, 2),
    ],
)
def test_random_networks_agree(tmp_path, method, size, kinds, seeds, least_compared):
    compared = 0
    for seed in range(seeds):
        network = generate(seed, size, min(0.15, 6 / size) if kinds else 0, kinds, outlets=seed % 2 * 3 / size)
        if not (referee := run_epanet(tmp_path, network, method)):
            continue
        heads, flows = referee
        ours = solve(tmp_path, as_system(network, method))["design"]
        our_flows = {name: row["flow"] for a in ("pipes", "pumps", "valves") for name, row in ours[a].rows().items()}
        assert our_flows == pytest.approx(flows, abs=0.005 * max(map(abs, flows.values())) + 1e-6), seed
        # EPANET makes up a head for a still zone behind a one-way link.
        moving = {x[end] for x in network["links"] for end in ("from", "to") if our_flows[x["id"]]}
        tolerance = 0.01 + 0.002 * (max(heads[n] for n in moving) - min(heads[n] for n in moving))
        our_nodes = ours["nodes"].rows()
        assert {n: our_nodes[n]["head"] for n in moving} == pytest.approx(
            {n: heads[n] for n in moving}, abs=tolerance
        ), seed
        compared += 1
    assert compared >= least_compared
