"""Small source models and logic trees in NRML."""

START = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">'
LAW = '<truncGutenbergRichterMFD aValue="3.2" bValue="0.9" minMag="5.5" maxMag="7.0"/>'
CRUST = "Active Shallow Crust"


def one_magnitude(magnitude, rate=0.01):
    return f'<incrementalMFD minMag="{magnitude}" binWidth="0.1"><occurRates>{rate}</occurRates></incrementalMFD>'


def source(tag, content, source_id="s", region=CRUST, rates=LAW, scaling="WC1994", aspect=1.5):
    shape = f"<magScaleRel>{scaling}</magScaleRel><ruptAspectRatio>{aspect}</ruptAspectRatio>"
    return f'<{tag} id="{source_id}" tectonicRegion="{region}">{content}{shape}{rates}</{tag}>'


def planes(strike=0, dip=90, rake=0, depth=10):
    return f"""<nodalPlaneDist><nodalPlane probability="1" strike="{strike}" dip="{dip}" rake="{rake}"/></nodalPlaneDist>
               <hypoDepthDist><hypoDepth probability="1" depth="{depth}"/></hypoDepthDist>"""


def limits(upper=0, lower=20):
    return f"<upperSeismoDepth>{upper}</upperSeismoDepth><lowerSeismoDepth>{lower}</lowerSeismoDepth>"


def point(position="13 42", plane=None, within=None, **more):
    geometry = (
        f"<pointGeometry><gml:Point><gml:pos>{position}</gml:pos></gml:Point>{within or limits()}</pointGeometry>"
    )
    return source("pointSource", geometry + (plane or planes()), **more)


def line(positions):
    return f"<gml:LineString><gml:posList>{positions}</gml:posList></gml:LineString>"


def simple_geometry(trace="13.0 41.8 13.0 42.0 13.05 42.2", dip=50, upper=0, lower=14):
    return f"<simpleFaultGeometry>{line(trace)}<dip>{dip}</dip>{limits(upper, lower)}</simpleFaultGeometry>"


def complex_geometry(top="13.0 41.75 3 13.0 42.25 3", bottom="13.3 41.75 18 13.35 42.25 22"):
    edges = f"<faultTopEdge>{line(top)}</faultTopEdge><faultBottomEdge>{line(bottom)}</faultBottomEdge>"
    return f"<complexFaultGeometry>{edges}</complexFaultGeometry>"


def model(*sources):
    return f'{START}<sourceModel name="test">{"".join(sources)}</sourceModel></nrml>'


def branch_set(name, uncertainty, branches, **attributes):
    """`branches` gives each id its value and weight."""
    restrictions = " ".join(f'{key}="{value}"' for key, value in attributes.items())
    content = "".join(
        f"""<logicTreeBranch branchID="{branch}"><uncertaintyModel>{value}</uncertaintyModel>
            <uncertaintyWeight>{weight}</uncertaintyWeight></logicTreeBranch>"""
        for branch, (value, weight) in branches.items()
    )
    start = f'<logicTreeBranchSet branchSetID="{name}" uncertaintyType="{uncertainty}" {restrictions}>'
    return f"{start}{content}</logicTreeBranchSet>"


def tree(*branch_sets):
    return f'{START}<logicTree logicTreeID="tree">{"".join(branch_sets)}</logicTree></nrml>'
