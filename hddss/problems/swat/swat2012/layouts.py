"""Where each parameter stands in each kind of input file, as the engine's source reads it.

Lines count from 1. A name that is not here is still found by its label, in the files that have labels.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from hddss.problems.swat.swat2012.fields import (
    FITTED,
    Columns,
    DatabaseField,
    Field,
    NumberPosition,
    Operation,
    Practice,
    Row,
    Scalar,
    Token,
    WeatherField,
)


class FileKind(NamedTuple):
    level: Literal["basin", "subbasin", "hru"]
    fields: Mapping[str, Field]
    synonyms: Mapping[str, str] = {}
    """Other spellings, in identifiers and in labels."""
    scheduled: Mapping[str, Field] = {}
    """The fields of operations. Where `fields` has the same name, braces choose these."""


def _numbered(names: str, first: int = 1) -> list[tuple[int, str]]:
    """Each name with its number. A dash holds a place."""
    return [(number, name) for number, name in enumerate(names.split(), first) if name != "-"]


def _scalars(first: int, names: str, settled_to: int = 0) -> dict[str, Field]:
    """One number a line. Up to line `settled_to`, every revision has the same order."""
    neighbours = frozenset(names.split())
    return {
        name: Scalar(name, line, line <= settled_to, neighbours) for line, name in _numbered(names, first)
    }


def _columns(
    start: int, width: int, decimals: int, count: int, style: bytes = FITTED
) -> tuple[NumberPosition, ...]:
    return tuple(Columns(start + width * place, width, decimals, style) for place in range(count))


def _rows(
    first: int, names: str, slots: tuple[NumberPosition, ...], by: str, counted_on: int = 0
) -> dict[str, Field]:
    return {name: Row((line,), slots, by, counted_on) for line, name in _numbered(names, first)}


def _half_years(slots: tuple[NumberPosition, ...], gap: int, **first_lines: int) -> dict[str, Field]:
    """Six months on one line, and six `gap` lines further on."""
    return {name: Row((line, line + gap), slots, "months") for name, line in first_lines.items()}


def _entries(opening: bytes, line: int, **slots: NumberPosition) -> dict[str, Field]:
    return {name: DatabaseField(opening, line, (slot,)) for name, slot in slots.items()}


def _tokens(names: str) -> dict[str, NumberPosition]:
    return {name: Token(number) for number, name in _numbered(names)}


def _abreast(start: int, width: int, decimals: int, names: str) -> dict[str, NumberPosition]:
    return {name: Columns(start + width * place, width, decimals) for place, name in _numbered(names, 0)}


_OPERATION_COLUMNS = [  # the ten fields that follow an operation's code: start, width, decimals
    *((19, 4, None), (24, 3, None), (28, 2, None), (31, 12, 5, b"%12.5f"), (44, 6, 2), (51, 11, 5)),
    *((63, 4, 2), (68, 6, 2), (75, 5, 2, b"%5.2f"), (80, 12, None)),
]
_OPERATIONS = {
    1: "PLANT_ID - CURYR_MAT HEAT_UNITS LAI_INIT BIO_INIT HI_TARG BIO_TARG CNOP",
    2: "- IRR_SC - IRR_AMT IRR_SALT IRR_EFM IRR_SQ - - IRR_NO",
    3: "FERT_ID - - FRT_KG FRT_SURFACE",
    4: "PEST_ID - - PST_KG PST_DEP",
    5: "- - - CNOP HI_OVR FRAC_HARVK",
    6: "TILLAGE_ID - - CNOP",
    7: "- IHV_GBM - HARVEFF HI_OVR",
    9: "GRZ_DAYS MANURE_ID - BIO_EAT BIO_TRMP MANURE_KG",
    10: "WSTRS_ID IRR_SCA - AUTO_WSTRS IRR_EFF IRR_MX IRR_ASQ - - IRR_NOA",
    11: "AFERT_ID - - AUTO_NSTRS AUTO_NAPP AUTO_NYR AUTO_EFF AFRT_SURFACE",
    12: "- - - SWEEPEFF FR_CURB",
    13: "IMP_TRIG",
    14: "FERT_DAYS CFRT_ID IFRT_FREQ CFRT_KG",
    15: "CPST_ID PEST_DAYS IPEST_FREQ CPST_KG",
    16: "- - - BURN_FRLB",
}
_TIMING = {"MONTH": (1, 2, None), "DAY": (4, 2, None), "HUSC": (7, 8, 3)}
_SCHEDULE = {
    code: {
        name: Columns(*columns, blank_is_zero=True)  # type: ignore[arg-type, misc]
        for name, columns in [
            *_TIMING.items(),
            *((name, _OPERATION_COLUMNS[place]) for place, name in _numbered(names, 0)),
        ]
    }
    for code, names in {**_OPERATIONS, 8: ""}.items()
}

_PRACTICE_COLUMNS = [(19, 4, None), (28, 6, 2), (35, 12, 5), (48, 6, 2), (55, 11, 5), (67, 8, 2), (76, 6, 2)]
_PRACTICES = {
    1: "- - TERR_P TERR_CN TERR_SL",
    2: "- - DRAIN_D DRAIN_T DRAIN_G DRAIN_IDEP",
    3: "- - CONT_CN CONT_P",
    4: "FILTER_I FILTER_RATIO FILTER_CON FILTER_CH",
    5: "- - STRIP_N STRIP_CN STRIP_C STRIP_P",
    6: "- - FIRE_CN",
    7: "GWATI GWATN GWATSPCON GWATD GWATW GWATL GWATS",
    8: "CROPNO_UPD - HI_UPD LAIMX_UPD",
    9: "SO_RES_FLAG - SO_RES",
}

_PLANT, _NUMBERED, _URBAN = rb"\s*(\d{1,6})\s+\S*[A-Za-z]", rb" *(\d{1,4})", rb" *(\d{1,3}) +[A-Za-z]"
_SIX_TOKENS = tuple(Token(number) for number in range(1, 7))
_BANDS, _MONTHS = _columns(0, 8, 1, 10), _columns(0, 6, 2, 12)

KINDS: dict[str, FileKind] = {
    "bsn": FileKind(
        "basin",
        _scalars(
            4,
            """SFTMP SMTMP SMFMX SMFMN TIMP SNOCOVMX SNO50COV IPET - ESCO EPCO EVLAI FFCB - IEVENT ICRK
            SURLAG ADJ_PKR PRF_BSN SPCON SPEXP - RCN CMN N_UPDIS P_UPDIS NPERCO PPERCO PHOSKD PSP RSDCO
            - PERCOP - ISUBWQ - WDPQ WGPQ WDLPQ WGLPQ WDPS WGPS WDLPS WGLPS BACTKDQ THBACT WOF_P WOF_LP
            WDPF WGPF WDLPF WGLPF - - IRTE MSK_CO1 MSK_CO2 MSK_X IDEG IWQ - TRNSRCH EVRCH IRTPEST ICN
            CNCOEF CDN SDNCO""",
            settled_to=20,
        ),
        {"PRF": "PRF_BSN", "APM": "ADJ_PKR", "UBN": "N_UPDIS", "UBP": "P_UPDIS"},
    ),
    "gw": FileKind(
        "hru",
        _scalars(
            2,
            """SHALLST DEEPST GW_DELAY ALPHA_BF GWQMN GW_REVAP REVAPMN RCHRG_DP GWHT GW_SPYLD SHALLST_N
            GWSOLP HLIFE_NGW LAT_ORGN LAT_ORGP ALPHA_BF_D""",
            settled_to=9,
        ),
    ),
    "hru": FileKind(
        "hru",
        _scalars(
            2,
            """HRU_FR SLSUBBSN HRU_SLP OV_N LAT_TTIME LAT_SED SLSOIL CANMX ESCO EPCO RSDIN ERORGN ERORGP
            POT_FR FLD_FR RIP_FR - POT_TILE POT_VOLX POT_VOL POT_NSED POT_NO3L DEP_IMP - - - EVPOT
            DIS_STREAM CF CFH CFDEC SED_CON ORGN_CON ORGP_CON SOLN_CON SOLP_CON POT_SOLP POT_K N_REDUC
            N_LAG N_LN N_LNCO SURLAG R2ADJ""",
            settled_to=11,
        ),
        {"SLOPE": "HRU_SLP"},
    ),
    "mgt": FileKind(
        "hru",
        _scalars(
            4,
            """IGRO PLANT_ID LAI_INIT BIO_INIT PHU_PLT - BIOMIX CN2 USLE_P BIO_MIN FILTERW - IURBAN
            URBLU - IRRSC IRRNO FLOWMIN DIVMAX FLOWFR - DDRAIN TDRAIN GDRAIN""",
            settled_to=11,
        ),
        {"HEATUNITS": "HEAT_UNITS"},
        scheduled={name: Operation(name, _SCHEDULE) for fields in _SCHEDULE.values() for name in fields},
    ),
    "rte": FileKind(
        "subbasin",
        _scalars(2, "CH_W2 CH_D CH_S2 CH_L2 CH_N2 CH_K2 CH_COV1 CH_COV2 CH_WDR ALPHA_BNK", settled_to=7)
        | _rows(24, "CH_ERODMO", _MONTHS, "months"),
        {"CHW2": "CH_W2", "CHD": "CH_D", "CH_EROD": "CH_COV1", "CH_COV": "CH_COV2"},
    ),
    "sub": FileKind(
        "subbasin",
        _scalars(2, "SUB_KM - - LATITUDE ELEV")
        | _scalars(21, "PLAPS TLAPS SNO_SUB - CH_L1 CH_S1 CH_W1 CH_K1 CH_N1 - - - - - CO2")
        | _rows(16, "ELEVB - ELEVB_FR - SNOEB", _BANDS, "bands")
        | _half_years(_BANDS[:6], gap=2, RFINC=37, TMPINC=41, RADINC=45, HUMINC=49),
        {"SUB_LAT": "LATITUDE", "SUB_ELEV": "ELEV"},
    ),
    "sol": FileKind(
        "hru",
        {
            "SOL_ZMX": Row((4,), (Columns(28, 12, 2, b"%12.4f"),)),
            "ANION_EXCL": Row((5,), (Columns(51, 5, 3, b"%5.3f"),)),
            "SOL_CRK": Row((6,), (Columns(33, 5, 3, b"%5.3f"),)),
            **_rows(
                8,
                "SOL_Z SOL_BD SOL_AWC SOL_K SOL_CBN CLAY SILT SAND ROCK SOL_ALB USLE_K SOL_EC SOL_PH SOL_CAL",
                _columns(27, 12, 2, 25, b"%#12.6g"),
                "layers",
                counted_on=8,
            ),
        },
        {"SOL_CLAY": "CLAY", "SOL_SILT": "SILT", "SOL_SAND": "SAND", "SOL_ROCK": "ROCK"},
    ),
    "sno": FileKind(
        "subbasin",
        _rows(2, "SFTMP SMTMP SMFMX SMFMN TIMP", _columns(0, 8, 3, 10, b"%8.4f"), "bands"),
        {f"SUB_{name}": name for name in ("SFTMP", "SMTMP", "SMFMX", "SMFMN", "TIMP")},
    ),
    "chm": FileKind(
        "hru",
        _rows(4, "SOL_NO3 SOL_ORGN SOL_LABP SOL_ORGP PPERCO_SUB", _columns(27, 12, 2, 10), "layers"),
        {"SOL_SOLP": "SOL_LABP"},
    ),
    "ops": FileKind(
        "hru",
        {
            name: Practice(code, Columns(*_PRACTICE_COLUMNS[place], blank_is_zero=True))
            for code, names in _PRACTICES.items()
            for place, name in _numbered(names, 0)
        },
        {"VFSI": "FILTER_I", "VFSRATIO": "FILTER_RATIO", "VFSCON": "FILTER_CON", "VFSCH": "FILTER_CH"},
    ),
    "sdr": FileKind("hru", _scalars(2, "RE SDRAIN DRAIN_CO PC LATKSATF SSTMAXD")),
    "sep": FileKind("hru", _scalars(3, "ISEP_TYP"), {"COEFF_COEFF_PDISTRB": "COEFF_PDISTRB"}),
    "pnd": FileKind(
        "subbasin",
        _scalars(
            3,
            """PND_FR PND_PSA PND_PVOL PND_ESA PND_EVOL PND_VOL PND_SED PND_NSED PND_K IFLOD1 IFLOD2
            NDTARG PSETLP1 PSETLP2 NSETLP1 NSETLP2 CHLAP SECCIP PND_NO3 PND_SOLP PND_ORGN PND_ORGP
            PND_D50 IPND1 IPND2 - WET_FR WET_NSA WET_NVOL WET_MXSA WET_MXVOL WET_VOL WET_SED WET_NSED
            WET_K PSETLW1 PSETLW2 NSETLW1 NSETLW2 CHLAW SECCIW WET_NO3 WET_SOLP WET_ORGN WET_ORGP
            PNDEVCOEFF WETEVCOEFF""",
        ),
    ),
    "res": FileKind(
        "subbasin",
        _scalars(
            3, "MORES IYRES RES_ESA RES_EVOL RES_PSA RES_PVOL RES_VOL RES_SED RES_NSED RES_D50 RES_K IRESCO"
        )
        | _scalars(23, "RES_RR - IFLOD1R IFLOD2R NDTARGR")
        | _scalars(37, "WURTNF EVRSV OFLOWMN_FPS STARG_FPS")
        | _half_years(_SIX_TOKENS, gap=2, OFLOWMX=16, OFLOWMN=20, STARG=29, WURESN=34),
    ),
    "lwq": FileKind(
        "subbasin",
        _scalars(
            3,
            """IRES1 IRES2 PSETLR1 PSETLR2 NSETLR1 NSETLR2 CHLAR SECCIR RES_ORGP RES_SOLP RES_ORGN
            RES_NO3 RES_NH3 RES_NO2 - LKPST_CONC LKPST_REA LKPST_VOL LKPST_KOC LKPST_STL LKPST_RSP
            LKPST_MIX LKSPST_CONC LKSPST_REA LKSPST_BRY LKSPST_ACT""",
        ),
        {"LKSPSTCONC": "LKSPST_CONC"},
    ),
    "swq": FileKind(
        "subbasin",
        _scalars(
            3,
            """RS1 RS2 RS3 RS4 RS5 RS6 RS7 RK1 RK2 RK3 RK4 RK5 RK6 BC1 BC2 BC3 BC4 - CHPST_REA CHPST_VOL
            CHPST_KOC CHPST_STL CHPST_RSP CHPST_MIX SEDPST_CONC SEDPST_REA SEDPST_BRY SEDPST_ACT""",
        ),
    ),
    "wwq": FileKind(
        "basin",
        _scalars(
            2,
            """LAO IGROPT AI0 AI1 AI2 AI3 AI4 AI5 AI6 MUMAX RHOQ TFACT K_L K_N K_P LAMBDA0 LAMBDA1
            LAMBDA2 P_N CHLA_SUBCO""",
        ),
    ),
    "wus": FileKind(
        "subbasin", _half_years(_columns(0, 10, 1, 6), gap=1, WUPND=4, WURCH=6, WUSHAL=8, WUDEEP=10)
    ),
    "wgn": FileKind(
        "subbasin",
        _rows(5, "TMPMX TMPMN TMPSTDMX TMPSTDMN", _MONTHS, "months")
        | _rows(9, "PCPMM", _columns(0, 6, 1, 12), "months")
        | _rows(10, "PCPSTD PCPSKW PR_W1 PR_W2 PCPD RAINHHMX SOLARAV DEWPT WNDAV", _MONTHS, "months"),
    ),
    "plant.dat": FileKind(
        "basin",
        {
            **_entries(_PLANT, 2, **_tokens("BIO_E HVSTI BLAI FRGRW1 LAIMX1 FRGRW2 LAIMX2 DLAI CHTMX RDMX")),
            **_entries(_PLANT, 3, **_tokens("T_OPT T_BASE CNYLD CPYLD BN1 BN2 BN3 BP1 BP2 BP3")),
            "PLTNFR": DatabaseField(_PLANT, 3, (Token(5), Token(6), Token(7)), "growth stages"),
            "PLTPFR": DatabaseField(_PLANT, 3, (Token(8), Token(9), Token(10)), "growth stages"),
            **_entries(
                _PLANT, 4, **_tokens("WSYF USLE_C GSI VPDFR FRGMAX WAVP CO2HI BIOEHI RSDCO_PL ALAI_MIN")
            ),
            **_entries(_PLANT, 5, BIO_LEAF=Columns(0, 8, 3), MAT_YRS=Columns(8, 5, None)),
            **_entries(_PLANT, 5, **_abreast(13, 8, 3, "BMX_TREES EXT_COEF BM_DIEOFF RSR1C RSR2C")),
        },
        {"BMDIEOFF": "BM_DIEOFF"},
    ),
    "fert.dat": FileKind(
        "basin", _entries(_NUMBERED, 1, **_abreast(13, 8, 3, "FMINN FMINP FORGN FORGP FNH3N BACTPDB"))
    ),
    "till.dat": FileKind(
        "basin",
        _entries(_NUMBERED, 1, **_abreast(23, 8, 3, "EFTMIX - DEPTIL - RANRNS")),
        {"EFFMIX": "EFTMIX"},
    ),
    "pest.dat": FileKind(
        "basin",
        _entries(
            rb" *(\d{1,3})",
            1,
            SKOC=Columns(20, 10, 1),
            WOF=Columns(30, 5, 2),
            **_abreast(35, 8, 1, "HLIFE_F HLIFE_S"),
            AP_EF=Columns(51, 5, 2),
            WSOL=Columns(56, 11, 3),
        ),
    ),
    "urban.dat": FileKind(
        "basin",
        _entries(_URBAN, 1, **_abreast(64, 8, 3, "FIMP FCIMP"))
        | _entries(_URBAN, 2, **_abreast(4, 8, 3, "CURBDEN URBCOEF DIRTMX THALF TNCONC TPCONC TNO3CONC"))
        | _entries(_URBAN, 2, URBCN2=Columns(60, 6, 1)),
    ),
    "pcp": FileKind("basin", {"PRECIPITATION": WeatherField(1, (0,))}),
    "tmp": FileKind(
        "basin",
        {
            "TEMPERATURE": WeatherField(2, (0, 1)),
            "MAXTEMP": WeatherField(2, (0,)),
            "MINTEMP": WeatherField(2, (1,)),
        },
    ),
}

KIND_SYNONYMS = {"crop.dat": "plant.dat", "plant": "plant.dat", "crop": "plant.dat"}
FILED_UNDER = {"res": "lwq"}
"""SWAT-CUP lists the parameters of the second kind under the first."""

WHOLE_NUMBERS = frozenset(
    """IPET IEVENT ICRK ISUBWQ ISED_DET IRTE IDEG IWQ IRTPEST ICN CSWAT IUH ITDRN IWTDN SOL_P_MODEL
    ISMAX IGRO PLANT_ID IURBAN URBLU IRRSC IRRNO NROT CH_EQN IRGAGE ITGAGE ISGAGE IHGAGE IWGAGE IFLOD1
    IFLOD2 NDTARG IPND1 IPND2 MORES IYRES IRESCO IFLOD1R IFLOD2R NDTARGR IRES1 IRES2 LAO IGROPT ISEP_TYP
    ISEP_IYR ISEP_OPT ISEP_TFAIL""".split()  # noqa: SIM905
)
"""What the engine reads as an integer from a line of its own."""

ZERO_IS_UNSET = {("CNOP", "mgt"), ("ELEVB", "sub"), *((name, "sno") for name in KINDS["sno"].fields)}
"""Here a zero is no value, so nothing is added to it. Only brackets or braces let `v__` fill it in."""
