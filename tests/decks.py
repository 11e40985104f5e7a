"""A small made-up turbine as a whole deck, which real OpenFAST 4.1, 4.2 and 5.0 run.

    fst = write_deck(folder)                           # for the OpenFAST that is installed
    fst = write_deck(folder, NumBl=2, DrTrDOF=False)   # any line, by its name
    fst = write_deck(folder, PreCone=-5)               # PreCone(1) to PreCone(3)

Its three blades of 30 m stand upwind of a tower of 50 m, which is 4 to 3 m across. The blades, the
tower and the drivetrain all bend. With CompElast=2 the blades are BeamDyn's, and with CompServo=1
the deck names a controller that does not exist. Mark a test that runs it with `needs_openfast`.
"""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import eigvals

from towerwake.errors import ConfigError
from towerwake.openfast.library import find_library, install_command, library_version
from towerwake.turbine.deck_edit import MAIN, DeckCopy

try:
    LIBRARY = find_library()
    VERSION = library_version(LIBRARY) or (5, 0)
except ConfigError:
    LIBRARY, VERSION = None, (5, 0)


_ABSENT = f"OpenFAST is not installed; {install_command()} would let this test run"
OPENFAST_MARKS = [pytest.mark.openfast, pytest.mark.skipif(LIBRARY is None, reason=_ABSENT)]


def needs_openfast(test):
    return OPENFAST_MARKS[0](OPENFAST_MARKS[1](test))


# A line is `name=value`, a heading is `|`, and `>5.0` or `<5.0` keeps a line to those versions.
FST = """
| Echo=False AbortLevel="FATAL" TMax=10 DT=0.0125 ModCoupling=1>5.0 InterpOrder=2 NumCrctn=0
RhoInf=1>5.0 ConvTol=1e-4>5.0 MaxConvIter=6>5.0 DT_UJac=99999 UJacSclFact=1e6
| NRotors=1>5.0 CompElast=1 CompInflow=1 CompAero=2 CompServo=0 CompSeaSt=0>4.1 CompHydro=0
CompSub=0 CompMooring=0 CompIce=0 CompSoil=0>5.0 MHK=0 MirrorRotor=False>5.0
| Gravity=9.80665 AirDens=1.225 WtrDens=1025 KinVisc=1.464e-5 SpdSound=335 Patm=103500 Pvap=1700
WtrDpth=0 MSL2SWL=0
| EDFile="structure.dat" BDBldFile(1)="beam.dat" BDBldFile(2)="beam.dat" BDBldFile(3)="beam.dat"
InflowFile="wind.dat" AeroFile="air.dat" ServoFile="control.dat" SeaStFile="unused">4.1
HydroFile="unused" SubFile="unused" MooringFile="unused" IceFile="unused" SoilFile="unused">5.0
| SumPrint=False SttsTime=1000 ChkptTime=99999 DT_Out=0.05 TStart=0 OutFileFmt=2 TabDelim=True
OutFmt="ES14.6E2"
| Linearize=False CalcSteady=False TrimCase=3 TrimTol=0.001 TrimGain=0.01 Twr_Kdmp=0 Bld_Kdmp=0
NLinTimes=1 LinTimes=0 LinInputs=0 LinOutputs=0 LinOutJac=False LinOutMod=False
| WrVTK=0 VTK_type=1 VTK_fields=False VTK_fps=15
"""
ELASTODYN = """
| Echo=False Method=3 DT="default"
| FlapDOF1=True FlapDOF2=True EdgeDOF=True PitchDOF=False>5.0 TeetDOF=False DrTrDOF=True
GenDOF=True YawDOF=False TwFADOF1=True TwFADOF2=True TwSSDOF1=True TwSSDOF2=True PtfmSgDOF=False
PtfmSwDOF=False PtfmHvDOF=False PtfmRDOF=False PtfmPDOF=False PtfmYDOF=False
| OoPDefl=0 IPDefl=0 BlPitch(1)=0 BlPitch(2)=0 BlPitch(3)=0 TeetDefl=0 Azimuth=0 RotSpeed=15
NacYaw=0 TTDspFA=0 TTDspSS=0 PtfmSurge=0 PtfmSway=0 PtfmHeave=0 PtfmRoll=0 PtfmPitch=0 PtfmYaw=0
| NumBl=3 TipRad=31 HubRad=1 PreCone(1)=-3 PreCone(2)=-3 PreCone(3)=-3 HubCM=0 UndSling=0
Delta3=0 AzimB1Up=0 OverHang=-4.5 ShftGagL=1 ShftTilt=-5 NacCMxn=1 NacCMyn=0 NacCMzn=1.2
NcIMUxn=0 NcIMUyn=0 NcIMUzn=0 Twr2Shft=1.3 TowerHt=50 TowerBsHt=0 PtfmCMxt=0 PtfmCMyt=0
PtfmCMzt=0 PtfmRefxt=0>5.0 PtfmRefyt=0>5.0 PtfmRefzt=0
| TipMass(1)=0 TipMass(2)=0 TipMass(3)=0 PBrIner(1)=0>5.0 PBrIner(2)=0>5.0 PBrIner(3)=0>5.0
BlPIner(1)=0>5.0 BlPIner(2)=0>5.0 BlPIner(3)=0>5.0 HubMass=12000 HubIner=12000
HubIner_Teeter=0>4.2 GenIner=60 NacMass=45000 NacYIner=200000 YawBrMass=0 PtfmMass=0 PtfmRIner=0
PtfmPIner=0 PtfmYIner=0 PtfmXYIner=0>4.1 PtfmYZIner=0>4.1 PtfmXZIner=0>4.1
| BldNodes=10 BldFile(1)="blade.dat" BldFile(2)="blade.dat" BldFile(3)="blade.dat"
| TeetMod=0 TeetDmpP=0 TeetDmp=0 TeetCDmp=0 TeetSStP=0 TeetHStP=0 TeetSSSp=0 TeetHSSp=0
|>4.1 YawFrctMod=0>4.1 M_CSmax=0>4.1 M_FCSmax=0>4.1 M_MCSmax=0>4.1 M_CD=0>4.1 M_FCD=0>4.1
M_MCD=0>4.1 sig_v=0>4.1 sig_v2=0>4.1 OmgCut=0>4.1
| GBoxEff=100 GBRatio=80 DTTorSpr=6e7 DTTorDmp=4e5 | Furling=False FurlFile="furl.dat"
| TwrNodes=10 TwrFile="tower.dat"
| SumPrint=False OutFile=1 TabDelim=True OutFmt="ES10.3E2" TStart=0 DecFact=1 NTwGages=0
TwrGagNd=1 NBlGages=0 BldGagNd=1 OutList "RootMxb1" "RootMyb1" "TwrBsMyt" "RootFzb1" END
"""
BLADE = """
| NBlInpSt=5 BldFlDmp(1)=2 BldFlDmp(2)=2 BldEdDmp(1)=2
| FlStTunr(1)=1 FlStTunr(2)=1 AdjBlMs=1 AdjFlSt=1 AdjEdSt=1 | TABLE |
"""
TOWER = """
| NTwInpSt=2 TwrFADmp(1)=1.5 TwrFADmp(2)=1.5 TwrSSDmp(1)=1.5 TwrSSDmp(2)=1.5
| FAStTunr(1)=1 FAStTunr(2)=1 SSStTunr(1)=1 SSStTunr(2)=1 AdjTwMa=1 AdjFASt=1 AdjSSSt=1 | TABLE
"""
AERODYN = """
| Echo=False DTAero="default" Wake_Mod=1 TwrPotent=1 TwrShadow=1 TwrAero=True CavitCheck=False
Buoyancy=False<5.0 NacelleDrag=False CompAA=False AA_InputFile="unused"
| AirDens="default" KinVisc="default" SpdSound="default" Patm="default" Pvap="default"
| BEM_Mod=1 | Skew_Mod=1 SkewMomCorr=False SkewRedistr_Mod=1 SkewRedistrFactor="default"
| TipLoss=True HubLoss=True TanInd=True AIDrag=True TIDrag=True IndToler="default" MaxIter=100
| SectAvg=False SectAvgWeighting=1 SectAvgNPoints=5 SectAvgPsiBwd=-60 SectAvgPsiFwd=60
| DBEMT_Mod=0 tau1_const=4 | OLAFInputFileName="unused"
| AoA34=False UA_Mod=0 FLookup=True IntegrationMethod=3 UAStartRad=0.2 UAEndRad=1
| AFTabMod=1 InCol_Alfa=1 InCol_Cl=2 InCol_Cd=3 InCol_Cm=4 InCol_Cpmin=0 NumAFfiles=2
AFNames="airfoils/round.dat" "airfoils/thin.dat"
| UseBlCm=True ADBlFile(1)="shape.dat" ADBlFile(2)="shape.dat" ADBlFile(3)="shape.dat"
| VolHub=0 HubCenBx=0 | VolNac=0 NacCenB=0,0,0 NacArea=0,0,0 NacCd=0,0,0 NacDragAC=0,0,0
| TFinAero=False TFinFile="unused" | NumTwrNds=6 TABLE
| SumPrint=False NBlOuts=0 BlOutNd=1 NTwOuts=0 TwOutNd=1 OutList END
| BldNd_BladesOut=0 BldNd_BlOutNd="All" OutList END
"""
INFLOW = """
| Echo=False WindType=1 PropagationDir=0 VFlowAng=0 VelInterpCubic=False NWindVel=1 WindVxiList=0
WindVyiList=0 WindVziList=50
| HWindSpeed=30 RefHt=50 PLExp=0.14 | FileName_Uni="unused" RefHt_Uni=50 RefLength=1
| FileName_BTS="unused" | FileNameRoot="unused" TowerFile=False
| FileName_u="unused" FileName_v="unused" FileName_w="unused" nx=2 ny=2 nz=2 dx=1 dy=1 dz=1
RefHt_Hawc=50
| ScaleMethod=0 SFx=1 SFy=1 SFz=1 SigmaFx=1 SigmaFy=1 SigmaFz=1
| URef=30 WindProfile=0 PLExp_Hawc=0 Z0=0.03 XOffset=0
| SensorType=0 NumPulseGate=0 PulseSpacing=30 NumBeam=1 FocalDistanceX=-200 FocalDistanceY=0
FocalDistanceZ=0 RotorApexOffsetPos=0,0,0 URefLid=30 MeasurementInterval=0.25 LidRadialVel=False
ConsiderHubMotion=1
| SumPrint=False OutList END
"""
BEAMDYN = """
| Echo=False QuasiStaticInit=False rhoinf=0 quadrature=2 refine=4 n_fact="default" DTBeam="default"
load_retries="default" NRMax="default" stop_tol="default" tngt_stf_fd="default"
tngt_stf_comp="default" tngt_stf_pert="default" tngt_stf_difftol="default" RotStates=True
| member_total=1 kp_total=5 TABLE | order_elem=5 | BldFile="sections.dat"
|<5.0 UsePitchAct=False<5.0 PitchJ=1<5.0 PitchK=1<5.0 PitchC=1<5.0
| SumPrint=False OutFmt="ES10.3E2" NNodeOuts=0 OutNd=1 OutList END | BldNd_BlOutNd="All" OutList END
"""
SECTIONS = """
| station_total=5 damp_type=1 | mu (s) 0.001,0.001,0.001,0.002,0.004,0.001
|>5.0 n_modes=2>5.0 zeta=0.01,0.03>5.0 | TABLE
"""
SERVODYN = """
| Echo=False DT="default" | PCMode=5 TPCOn=0 PitNeut(1)=0>5.0 PitNeut(2)=0>5.0 PitNeut(3)=0>5.0
PitSpr(1)=0>5.0 PitSpr(2)=0>5.0 PitSpr(3)=0>5.0 PitDamp(1)=0>5.0 PitDamp(2)=0>5.0 PitDamp(3)=0>5.0
TPitManS(1)=0 TPitManS(2)=0 TPitManS(3)=0 PitManRat(1)=9 PitManRat(2)=9 PitManRat(3)=9 BlPitchF(1)=0
BlPitchF(2)=0 BlPitchF(3)=0 | VSContrl=5 GenModel=1 GenEff=95 GenTiStr=True GenTiStp=True SpdGenOn=0
TimGenOn=0 TimGenOf=9999 | VS_RtGnSp=0 VS_RtTq=0 VS_Rgn2K=0 VS_SlPc=0
| SIG_SlPc=0 SIG_SySp=0 SIG_RtTq=0 SIG_PORt=0
| TEC_Freq=0 TEC_NPol=0 TEC_SRes=0 TEC_RRes=0 TEC_VLL=0 TEC_SLR=0 TEC_RLR=0 TEC_MR=0
| HSSBrMode=0 THSSBrDp=9999 HSSBrDT=1 HSSBrTqF=0
| YCMode=0 TYCOn=0 YawNeut=0 YawSpr=1e9 YawDamp=1e7 TYawManS=9999 YawManRat=1 NacYawF=0
| AfCmode=0 AfC_Mean=0 AfC_Amp=0 AfC_Phase=0 | NumBStC=0 BStCfiles="unused" NumNStC=0
NStCfiles="unused" NumTStC=0 TStCfiles="unused" NumSStC=0 SStCfiles="unused" | CCmode=0
| DLL_FileName="libcontrol.so" DLL_InFile="unused" DLL_ProcName="DISCON" DLL_DT="default"
DLL_Ramp=False BPCutoff=9999 NacYaw_North=0 Ptch_Cntrl=0 Ptch_SetPnt=0 Ptch_Min=0 Ptch_Max=0
PtchRate_Min=0 PtchRate_Max=0 Gain_OM=0 GenSpd_MinOM=0 GenSpd_MaxOM=0 GenSpd_Dem=0 GenTrq_Dem=0
GenPwr_Dem=0 | DLL_NumTrq=0 GenSpd_TLU (rpm)
| SumPrint=False OutFile=1 TabDelim=True OutFmt="ES10.3E2" TStart=0 OutList END
"""
AIRFOIL = 'InterpOrd=1 NonDimArea=1 NumCoords=0 BL_file="unused"'
LENGTH = 30.0
ANGLES = np.arange(-180, 181, 2.0)
SHAPES = {  # the coefficients of x² to x⁶
    "BldFl1Sh": [0.75, 0.1, 1.0, -1.1, 0.25],
    "BldFl2Sh": [-3.0, 1.5, -1.0, 8.5, -5.0],
    "BldEdgSh": [0.8, 0.1, 0.9, -1.0, 0.2],
}
TOWER_SHAPES = {"M1Sh": [1.0, 0.3, -0.3, 0, 0], "M2Sh": [-90.0, 110.0, -19.0, 0, 0]}


def polar(lift=1.0, drag=1.0):
    """(angle, 4) a plate that lifts steeply within 12° of either edge, with Cl, Cd and Cm."""
    angle, off_chord = np.radians(ANGLES), np.radians((ANGLES + 90) % 180 - 90)
    attached = 4.2 * off_chord * np.exp(-((off_chord / 0.3) ** 2)) + 0.2 * np.cos(angle) ** 21
    cl, cd = np.sin(2 * angle) + attached, 0.02 + 1.6 * np.sin(angle) ** 2
    return np.column_stack([ANGLES, lift * cl, drag * cd, -0.3 * lift * np.sin(angle)])


def lines(layout, version, changes, table=""):
    """The text of a layout. `changes` are by name, with or without the index or a file's prefix."""
    text = []
    for word in layout.split():
        word, sign, since = re.fullmatch(r"(.*?)(?:([<>])(\d\.\d))?", word).groups()
        if sign and (version >= tuple(map(int, since.split(".")))) != (sign == ">"):
            continue
        name, _, value = word.partition("=")
        value = changes.get(name, changes.get(name.partition("(")[0], value))
        special = {"|": "-" * 20, "TABLE": table}
        text.append(f"{value}  {name}" if "=" in word else special.get(word, word))
    return "\n".join(text) + "\n"


def rows(values, *names):
    heading = [" ".join(names), " ".join(["(-)"] * len(names))] if names else []
    return "\n".join([*heading, *(" ".join(f"{v:.7g}" for v in row) for row in values)])


def airfoil(*tables):
    """An airfoil's file. Each table is (Reynolds number in millions, user's property, polar)."""
    text = lines(f"{AIRFOIL} NumTabs={len(tables)}", VERSION, {})
    for reynolds, control, values in tables:
        head = f"Re={reynolds} UserProp={control} InclUAdata=False NumAlf={len(values)} TABLE"
        text += lines(head, VERSION, {}, rows(values))
    return "! A made-up airfoil\n" + text


def _shapes(shapes, prefix=""):
    terms = ((name, power, c) for name, each in shapes.items() for power, c in enumerate(each, 2))
    return "".join(f"{c}  {prefix}{name}({power})\n" for name, power, c in terms)


def _section(share, twist, mass, flap, edge):
    """A station of BeamDyn that hardly shears, stretches or twists."""
    stiffness, inertia = (
        [*[30 * edge] * 3, edge, flap, 3 * edge],
        mass * np.r_[1, 1, 1, 0.01, 0.01, 0.02],
    )
    return f"{share}\n{rows(np.diag(stiffness))}\n\n{rows(np.diag(inertia))}\n"


def write_deck(folder, version=VERSION, prebend=0.0, sweep=0.0, nodes=11, **changes):
    """Write the deck, and return its .fst. The tip lies `prebend` m upwind and `sweep` m aft."""
    share, stations = np.linspace(0, 1, nodes), np.linspace(0, 1, 5)
    lean = -np.degrees(np.arctan(2 * prebend * share / LENGTH))
    shape = [LENGTH * share, -prebend * share**2, sweep * share**2, lean, 12 * (1 - share) ** 2]
    shape += [np.interp(share, [0, 0.2, 1], [1.6, 2.6, 0.7]), 1 + (share > 0.15)]
    names = ["BlSpn", "BlCrvAC", "BlSwpAC", "BlCrvAng", "BlTwist", "BlChord", "BlAFID"]
    taper = 1 - 0.75 * stations
    blade = [stations, 12 * (1 - stations) ** 2, 260 * taper, 7e8 * taper**3, 1.7e9 * taper**3]
    axis = [-prebend * stations**2, sweep * stations**2, LENGTH * stations, blade[1]]
    tower = [[0, 2400, 6e10, 6e10], [1, 1400, 2.2e10, 2.2e10]]
    top = float(changes.get("TowerHt", 50))
    outline = [[top * z, 4 - z, 0.7, 0.1, 0, 0, 0] for z in np.linspace(0, 1, 6)]

    def text(layout, table="", own=changes):
        return "--- OpenFAST input ---\nA made-up turbine\n" + lines(layout, version, own, table)

    modules = {name: value for name, value in changes.items() if name not in ("DT", "AirDens")}
    files = {
        "small.fst": text(FST),
        "structure.dat": text(ELASTODYN, own=modules),
        "blade.dat": text(
            BLADE,
            rows(np.transpose(blade), *["BlFract", "StrcTwst", "BMassDen", "FlpStff", "EdgStff"]),
        )
        + _shapes(SHAPES),
        "tower.dat": text(TOWER, rows(tower, "HtFract", "TMassDen", "TwFAStif", "TwSSStif"))
        + "".join(f"-----\n{_shapes(TOWER_SHAPES, way)}" for way in ("TwFA", "TwSS")),
        "air.dat": text(
            AERODYN,
            rows(outline, *["TwrElev", "TwrDiam", "TwrCd", "TwrTI", "TwrCb", "TwrCp", "TwrCa"]),
            modules,
        ),
        "shape.dat": text(f"| NumBlNds={nodes} TABLE", rows(np.transpose(shape), *names)),
        "airfoils/round.dat": airfoil(
            (1, 0, [[-180, 0, 0.6, 0], [0, 0, 0.6, 0], [180, 0, 0.6, 0]])
        ),
        "airfoils/thin.dat": airfoil((3, 0, polar())),
        "wind.dat": text(INFLOW),
        "control.dat": text(SERVODYN, own=modules),
        "beam.dat": text(BEAMDYN, "1 5\n" + rows(np.transpose(axis), "x", "y", "z", "twist")),
        "sections.dat": text(SECTIONS, "\n".join(map(_section, *blade))),
    }
    (Path(folder) / "airfoils").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (Path(folder) / name).write_text(content, encoding="utf-8")
    return Path(folder) / "small.fst"


def run_program(fst, library=LIBRARY):
    """Run a deck in OpenFAST's own program, and return what it printed."""
    program = library.parents[1] / "bin" / "openfast"
    done = subprocess.run([program, fst.name], cwd=fst.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done.stdout


def standstill_frequencies(fst, folder, **structure):
    """Undamped frequencies from OpenFAST's linearisation without air, in Hz, ascending.

    The rotor is locked and gravity is the deck's. `structure` changes lines of ElastoDyn.
    """
    deck = DeckCopy(Path(fst))
    off = dict.fromkeys(["CompInflow", "CompAero", "CompServo", "LinInputs", "LinOutputs"], 0)
    deck.set(
        MAIN, {**off, "Linearize": True, "NLinTimes": 1, "LinTimes": 0, "TMax": 0, "TStart": 0}
    )
    deck.set("ElastoDyn", {"RotSpeed": 0, "GenDOF": False, "YawDOF": False, **structure})
    copy = deck.write(lambda name: folder / f"linear{'.fst' if name == MAIN else name}")
    run_program(copy)
    found = re.search(
        r"^A: (\d+) x \d+\s*\n(.*)", (folder / "linear.1.lin").read_text(), re.M | re.S
    )
    size = int(found[1])
    roots = eigvals(np.array(found[2].split()[: size**2], float).reshape(size, size))
    return np.sort(np.abs(roots[roots.imag > 0])) / (2 * np.pi)
