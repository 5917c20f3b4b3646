"""The words by which people head their columns and label their rows, in several languages.

Each pattern is matched against `words(text)`. A word that is lacking here costs the user an option,
which the refusal or the warning names.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache


def unaccented(text: str) -> str:
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Return a text as lower-case words and numbers, with no accents and no punctuation.

    >>> words("StudentID"), words("Préférence_2 (*)"), words("pref3"), words("member #")
    ('student id', 'preference 2', 'pref 3', 'member no')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", unaccented(text[:400]))
    spaced = re.sub(r"#|\bn[°º]", " no ", spaced.casefold().replace("œ", "oe"))
    return " ".join(re.findall(r"[^\W_]+", spaced))


class Words:
    """A kind of heading: alternatives, separated by commas, that are regular expressions."""

    def __init__(self, *lists: str) -> None:
        self.pattern = unaccented("|".join(", ".join(lists).split(", ")))
        self._whole = re.compile(f"(?:{self.pattern})")
        self._part = re.compile(rf"(?<![a-zа-я])(?:{self.pattern})(?![a-zа-я])")

    def are(self, text: str) -> bool:
        """Whether the text is one of these, and nothing more."""
        return self._whole.fullmatch(words(text)) is not None

    def are_in(self, text: str) -> bool:
        return self._part.search(words(text)) is not None

    def start(self, text: str) -> bool:
        return self._part.match(words(text)) is not None


CHOICE = Words(
    "choices?, pref(erence)?s?, picks?, wish(es)?, rank(ing)?s?, prio(rity|rities)?",
    r"favou?rites?, selection, \w*wahl, \w*wunsch, wünsche, präferenz(en)?, priorität, choix",
    r"voeux?, souhaits?, priorité, elección, preferencias?, prioridad, escolha, prioridade, scelta",
    r"preferenz[ae], \w*keuze, voorkeur, (hands)?valg?, ønske, prioritet, wybór, volba, tercih",
    "pilihan, выбор, приоритет, вибір, 志望, 希望, 志愿, 志願, 选择, 選擇, 지망, 순위, nguyen vong",
)
OPTION = Words("options?, opción, opção, opzione, optie, alternative, alternativa, вариант")
"""These are choices where they have a place ("2nd option"), but may also be services' names."""
RANK = Words("(choice |preference )?rank(ing)?, rang, choice( no| number)?, choix, wahl")
"""Heads values of which the lowest is the best."""
ORDERING = Words(
    r"rank\w*, order\w*, sort\w*, prioriti[sz]ed?, class(ez|ement), orden\w*, reihenfolge"
)
RANKING = Words(CHOICE.pattern, ORDERING.pattern)
VALUE = Words(
    RANK.pattern,
    "scores?, costs?, values?, affinity, similarity, weights?, ratings?, bids?, pref(erence)?s?",
    "priorit(ät|é), prioridade?, präferenz, prio(rity)?, points?, utility, interest, suitability, "
    "distance, votes?, bewertung, punkte, "
    "puntuación",
)
PERSON = Words(
    "(request|user|student|pupil|customer|client|worker|employee|person|agent|participant)s?",
    "(applicant|candidate|trainee|camper|child|respondent|voter|resident|intern)s?",
    "(schüler|student)(in)?, teilnehmer, étudiante?, élève, estudiante, alumn[oa], alun[oa]",
    "kind(es)?, schülers, enfant, studente, leerling, elev, студент, ученик, 学生, 生徒, 학생",
)
NAME = Words(
    "names?, nom, nombres?, nome, naam, namn, navn, nimi, имя, фио, nazwisko, jméno, ad soyad",
    "姓名, 氏名, 名前, 이름, 성명",
)
_WHOSE = f"((what is |what s )?your |dein |ihr |votre |tu |su |seu |({PERSON.pattern})( s)? ?)?"
OWN_NAME = Words(
    f"{_WHOSE}(full )?({NAME.pattern})( completo?| (and |et |y )?(surname|prénom|apellidos?))?",
    f"({NAME.pattern}) (of|of the|de|de l|de la|du|del|des|der|do|da) ({PERSON.pattern})",
)
GIVEN_NAME = Words(
    f"{_WHOSE}(first|given|fore) ?names?, vorname, prénom, voornaam, имя, imię",
)
FAMILY_NAME = Words(
    f"{_WHOSE}(last|family|sur) ?names?, (nach|familien)name, nom de famille, apellidos?",
    "achternaam, cognome, sobrenome, фамилия, nazwisko",
)
THING = Words(
    "(service|project|paper|submission|reviewer|bidder|member|course|task|job|site|slot|shift)s?",
    "(topic|school|hospital|item|club|tutor|server|machine|room|supervisor|mentor|lab)s?, activity",
    "seminar, workshop, projekt, kurs, projet, proyecto, projeto, progetto, проект",
)
"""Heads one side of a table of pairs."""
IDENTIFIER = Words(
    r"id, identifier, identifiant, number, numéro, no, nr, matricule, matrikel\w*, matrícula",
    "user ?name, login, sid, uid, roll, net ?id, 番号, 学号, 학번",
)
CONTACT = Words("e ?mail( address| adresse)?, (tele)?phone( number)?, mobile, téléphone, telefon")
TIME = Words(
    "time ?stamp, (start|completion|last modified|submission|submit|end|recorded) (time|date)",
    "submitted( at| on)?, date submitted, zeitstempel, (start|fertigstellungs)zeit, horodateur",
    "heure de (début|fin), marca temporal, carimbo de data hora, informazioni cronologiche",
    "tijdstempel, отметка времени, タイムスタンプ, 时间戳记, 타임스탬프",
)
REMARK = Words(
    r"(remark|comment|note|reason|explanation|justification)s?, why, explain, anything else",
    r"motivation, feedback, (be|an)merkung\w*, kommentar\w*, begründung, (commentaire|remarque)s?",
    "(comentario|observacione)s?, opmerking(en)?, комментари[йи], 备注, 備考",
)
_ROOM = "size|load|students|people|participants|members|seats|places|spots|slots|number|teilnehmer"
CAPACITY = Words(
    "(max(imum)? )?(capacity|capacities|seats|places|spots|slots|spaces|quota)( available)?",
    f"max(imum)? (group |team |class )?({_ROOM}), (available|num|number of|no of) ({_ROOM})",
    f"max(imum)? ((number|no) of ({_ROOM})|per \\w+|plätze), (nombre|numero) de (places|plazas)",
    "(room|total|club|class|group|project|course|team) (capacity|seats|places)",
    "(group|class|team) size, gruppengrosse",
    "cap, limit, vacancies, openings, kapazität, plätze, capacité, capacidad, plazas, cupos?",
    "vagas, capacidade, posti, capaciteit, plaatsen, вместимость, 定員, 最大人数, 容量, 정원",
)
MOST = Words("max, maximum, upper, 最大")
"""A capacity in a table of services. Elsewhere it may be a statistic, or someone's first name."""
MIN_LOAD = Words(f"min(imum)? (group |team |class )?(capacity|{_ROOM}), 最少人数, 最小人数")
LEAST = Words("min, minimum, lower")
OWNER = Words(
    "supervisors?, lecturer, teacher, advis[eo]r, owner, vendor, host, company, parent, guardian",
    r"betreuer\w*, \w*lehrer\w*, eltern\w*, enseignante?, professeur, profesora?",
)
ATTRIBUTE = Words(
    r"(max|min)(imum)? (hours|shifts|papers|reviews|sessions|days|weight)( per \w+)?, how many .*",
    r"(number|no|num) of .*, party size, year of \w+, hours (per|a) week",
    r"(shifts|hours|slots) (wanted|needed|required|requested), (wochen)?stunden, heures, horas",
    r"anzahl( \w+)?, jahrgangsstufe, stufe, année, niveau, âge, 学年, 年级",
    CAPACITY.pattern,
    MIN_LOAD.pattern,
    "(school )?year( group)?, grade( level)?, class, age, gpa, semester, demand, size, load, hours",
    "weight, priority, seniority, credits, count, (max|min)imum, klasse, classe, jahrgang, alter, "
    "edad",
)
"""Heads a number that describes whoever is in the row, and is hardly the name of a service."""
BAN = Words(
    r"[ck]onfli[ck]?t\w*, befangen\w*, coi, forbid(den)?, excluded?, veto(ed)?, blocked",
    r"banned, unavailable",
)
FOOTNOTE = Words(
    "(exported|generated|printed|downloaded|created|updated|saved|retrieved|compiled)",
    r"last (updated|modified), sources?, notes?, legend, key, copyright, page \d+, end of",
    r"\d+ (rows?|records?|responses?), total (rows|records|responses), quelle, stand, exportiert",
    "erstellt, exporté, fuente, confidential",
)
TOTAL = Words(
    "(grand )?totals?, sum, summe, gesamt, somme, suma, totale, totaal, итого",
    "合计, 合計, 합계",
)
FALLBACK = Words(
    r"back ?up, reserve, alternat(e|ive|iva), fallback, (last|final) choice, ersatz\w*, secours"
)
ASKING = Words("rate, select, choose, indicate, please, how, which, when, what, availab\\w+")
NOTES = Words(
    "key, legende?, notes?, read ?me, instructions?, info(rmation)?, about, help, hinweise"
)
NO_CHOICE = Words(
    "n a, na, nan, none, null, nil, (no|without) (choice|preference|answer|other)s?, keine, "
    "aucune?",
    "ningun[oa]?, なし, 无, (please )?(select|choose)( one)?, not (applicable|selected)",
)
VERDICTS = (
    Words(
        r"must have, excellent, eager, (most |strongly )?prefer(red)?, (very )?high, love, ideal"
    ),
    Words("yes, y, ja, oui, sí, sim, да, true, x, good, willing, available, like, interested"),
    Words("maybe, possible, ok(ay)?, medium, neutral, if need(ed| be), vielleicht, peut être"),
    Words("(very )?low, bad, poor, rather not, dislike, in a pinch, avoid"),
    Words("no, n, nein, non, não, нет, false, not (available|willing|interested)", BAN.pattern),
)
"""What people answer about one service, from the keenest down."""
_QUESTION = re.compile(r"(.*)\[([^\[\]]+)\]", re.DOTALL)
"""How Google Forms heads the columns of a grid: the question, and then the item."""


def grid_headers(header: Sequence[str]) -> dict[int, tuple[str, str]]:
    """Return the question and the item of each header whose question another one shares."""
    found = {k: (m[1], m[2]) for k, name in enumerate(header) if (m := _QUESTION.fullmatch(name))}
    times = Counter(question for question, _ in found.values())
    return {k: own for k, own in found.items() if times[own[0]] > 1}


_COUNTS = {
    "demand": Words(
        r"demand, slots, replicas, copies, (num(ber)? |no )?(of )?(reviews|reviewers)( needed)?",
        r"(shifts|slots|courses|sessions) (wanted|needed|required|requested)",
    ),
    "size": Words(r"(team |group |party |job )?size, members, headcount, (number|no) of people"),
}


def count_headed(header: str) -> str | None:
    """Return "demand" or "size" if a header seems to give that of each request."""
    return next((option for option, own in _COUNTS.items() if own.are(header)), None)
