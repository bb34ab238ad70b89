"""What the name of a column says about it.

A name gives a column a role only if it is one of the few usual ones. The longer lists never decide
how a table is read. They only say which columns are harmless, and which deserve a question.
"""

import re
from enum import Enum, auto
from typing import Any

from .cells import plain


def _words(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


FEMALE = _words("daughters daughter females female girls girl f ♀")
MALE = _words("sons son males male boys boy m ♂")
UNSEXED = _words("""u x unsexed unknown unknowns unkn unk undetermined undet indeterminate indet
    unidentified unassigned unresolved unclear uncertain unsure ambiguous ? nd na""")
_ROLES = {
    "daughters": FEMALE,
    "sons": MALE,
    "total": _words("""total size brood_size clutch_size litter_size family_size offspring children
        total_offspring total_children"""),
    "count": _words("count counts frequency freq"),
    "sex": _words("sex gender"),
}

_BROOD = _words("""brood nest clutch litter family pair couple mother dam mom mum hen sow ewe father
    sire parent box nestbox burrow den vial cross sibship foundress""")
_CHILD = _words("""chick nestling fledgling hatchling pup cub calf kit lamb piglet juvenile child
    offspring egg embryo larva individual indiv ind animal bird specimen sample""")
_BROODS = _words("""broods nests clutches litters families pairs couples mothers dams parents boxes
    vials crosses sibships cases records observations observed obs occurrences times tally
    replicates reps frequency frequencies freq fq frq cnt""")
_YOUNG = _words("""chicks nestlings fledglings fledged hatchlings pups cubs young weaned
    offspring children progeny""")
_HOW_MANY = _words("n num no nr nb number of count counts total with")
_LABEL = _words("id no nr num number code name label ring band tag")
_SETTING = _words("""year yr season cohort attempt site plot area colony population pop location
    locality region island block study replicate rep trial experiment batch transect station
    cage tank pen enclosure aviary pond lake wood forest field farm zoo country""")
_MEASURES = _words("""id ring band tag code row index label date day doy week month time age parity
    mass weight wt kg g mg length width height depth mm cm tarsus wing body condition score volume
    diameter distance elevation altitude latitude longitude lat lon long temperature temp rainfall
    rain density habitat territory treatment group species host generation order rank status fate
    success observer visit ratio note notes comment comments recruits recruited survived
    tree plant line strain genotype morph colour color type class category stage instar level zone
    dose diet food prey helpers mates experience lifespan longevity duration period interval days
    hour hours start end first onset incubation laying lay laydate hatch julian humidity cover slope
    aspect easting northing latency span bill beak svl bmi quality control inbreeding""")
_LOST = _words("dead died deaths lost missing unhatched infertile failed stillborn predated")
_SEXED = _words("sexed genotyped sampled typed identified known hatched")
_SHARES = _words("proportion prop probability prob percent percentage pct fraction share %")


class Kind(Enum):
    BROOD = auto()  # labels a brood or its parent: nest, mother ID
    CHILD = auto()  # labels a child: chick, pup no
    SETTING = auto()  # labels may repeat from one to the next: year, site
    FREQUENCY = auto()  # nests, observed, nFamilies
    UNSEXED = auto()
    SEXED = auto()  # the young that could be sexed: genotyped, hatched
    LOST = auto()  # dead, unhatched
    EGGS = auto()
    YOUNG = auto()  # fledged, chicks
    MEASURE = auto()  # anything else that is known to count neither broods nor young
    UNKNOWN = auto()


def role_of(name: Any) -> str | None:
    """The role of a column that has one of the usual names."""
    bare = re.sub(r"^(number of|no of|num|no|n|#) | (count|\(n\))$", "", plain(name))
    return next((role for role, names in _ROLES.items() if {bare, plain(name)} & names), None)


def sex_in_name(name: Any) -> str | None:
    """The one sex that a name speaks of, as nMales and sons_alive do."""
    words = words_in(name)
    sexes = [role for role in ("daughters", "sons") if _ROLES[role].intersection(words)]
    return sexes[0] if len(sexes) == 1 else None


def words_in(name: Any) -> list[str]:
    spaced = plain(re.sub("(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", str(name)))
    return [part for word in re.findall(r"[^\W\d]+|[?%♀♂]", spaced) for part in _parted(word)]


def _parted(word: str) -> list[str]:
    """nestid and nfamilies, which no change of case splits."""
    for k in range(1, len(word) if len(word) < 20 else 0):
        start, end = word[:k], word[k:]
        if (start in _HOW_MANY and len(end) > 2 and end in _BROODS | _YOUNG | UNSEXED) or (
            end in _LABEL and start in _BROOD | _CHILD | {"female", "male"}
        ):
            return [start, end]
    return [word]


def kind_of(name: Any) -> Kind:
    """What a column with no role holds.

    >>> [kind_of(name).name for name in ("Nest no.", "nNests", "nest height", "sex unknown")]
    ['BROOD', 'FREQUENCY', 'MEASURE', 'UNSEXED']
    """
    ordered = words_in(name)
    words = set(ordered)
    counted, labelled = words - _HOW_MANY, words - _LABEL
    if _means_unsexed(words):
        return Kind.UNSEXED
    counts_something = bool(words) and (ordered[0] in _HOW_MANY or "count" in words)
    if counted and counted <= _BROODS | _SHARES | (_BROOD if counts_something else set()):
        return Kind.FREQUENCY
    if labelled and (labelled <= _BROOD or (labelled < words and labelled <= {"female", "male"})):
        return Kind.BROOD
    if labelled and labelled <= _CHILD:
        return Kind.CHILD
    if words & _BROODS - {"observed", "obs"} or "count" in words:
        words -= _SETTING | _MEASURES  # "nests per plot" is left to its values
    for kind, known in (
        (Kind.SETTING, _SETTING),
        (Kind.MEASURE, _MEASURES),
        (Kind.LOST, _LOST | {"not"}),
        (Kind.SEXED, _SEXED),
        (Kind.EGGS, _words("eggs laid")),
        (Kind.YOUNG, _YOUNG),
    ):
        if words & known:
            return kind
    return Kind.MEASURE if role_of(name) in ("total", "sex") and counted else Kind.UNKNOWN


def _means_unsexed(words: set[str]) -> bool:
    if words & (_BROOD | _SHARES | _MEASURES - {"day"}):  # "unknown father"
        return False
    state = words - _HOW_MANY - _YOUNG - _CHILD - {"sex", "gender", "eggs", "juveniles"}
    denied = (words & {"not", "non", "without"} and words & {"sex", "sexed", "determined"}) or (
        words == {"no", "sex"}
    )
    return bool("unsexed" in words or denied or (state and state <= UNSEXED - {"x"}))


def is_plain_measure(name: Any) -> bool:
    """Whether a name says only something like "site" or "mother's age", and nothing of young."""
    words = set(words_in(name)) - _BROOD - FEMALE - MALE - {"s"}
    return bool(words) and words <= _MEASURES | _SETTING


def may_count_broods(name: Any) -> bool:
    """These head a count of broods in some tables, and a label or a brood size in others."""
    return plain(name) in _words("n broods families clutches litters number weight") or bool(
        re.match("(number|no|n) (of )?(brood|famil|clutch|litter)", plain(name))
    )
