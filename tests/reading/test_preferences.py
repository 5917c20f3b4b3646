"""Files as people have them: what each is read as, what is said of it, and what is refused."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import fass_pyomo as fass
from tests.reading.test_forms import saved, workbook_bytes
from tests.support import write_files


def read(tmp_path, content, **options):
    """Return the pairs as text, such as "a:X=1 a:Y=2", and all the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = fass.read(saved(tmp_path, content), **options).table()
    pairs = sorted(f"{row.request}:{row.service}={row.value:g}" for row in table.itertuples())
    return " ".join(pairs), "\n".join(str(each.message) for each in caught)


LOW, HIGH, CHOICES = {"maximize": False}, {"maximize": True}, {"shape": "choices"}
XY = "a:X=1 a:Y=2 b:X=2 b:Y=1"
AB = "a:Art=1 a:Bio=2 b:Art=2 b:Bio=1"


@pytest.mark.parametrize(
    "header",
    [
        *("Preference 1,Preference 2", "1. Wahl,2. Wahl", "Premier choix,Deuxième choix"),
        *("Primera opción,Segunda opción", "1ª escolha,2ª escolha", "Vœu n°1,Vœu n°2"),
        *(
            "第1希望,第2希望",
            "1지망,2지망",
            "Первый выбор,Второй выбор",
            "FirstChoice,SecondChoice",
        ),
        *("Choice #1,Choice #2", "Choice one,Choice two", "Top choice,Second choice"),
        "3. Which is your first choice?,4. Second choice (not your first choice)",
        "Pick two [1st choice],Pick two [2nd choice]",
    ],
)
def test_headers_that_say_choice_need_no_option_above_names_or_numbers(tmp_path, header):
    assert read(tmp_path, f"id,{header}\na,Art,Bio\nb,Bio,Art\n") == (AB, "")
    assert read(tmp_path, f"id,{header}\n1,7,5\n2,5,\n", **LOW) == ("1:5=2 1:7=1 2:5=1", "")


@pytest.mark.parametrize("header", ["Επιλογή 1,Επιλογή 2", "בחירה 1,בחירה 2", "Q5_1,Q5_2", "1,2"])
def test_any_numbered_headers_above_names_are_choices_and_it_is_said(tmp_path, header):
    pairs, said = read(tmp_path, f"name,{header}\na,Art,Bio\nb,Bio,Art\n")
    assert pairs == AB
    assert "is read as choices" in said


READ = {
    "a hole keeps the places": ("n,pref1,pref2,pref3\na,X,,Y\n", {}, "a:X=1 a:Y=3", ""),
    "short rows": ("n,pref1,pref2\na,X,Y\nb,Y\n", {}, "a:X=1 a:Y=2 b:Y=1", ""),
    "numbers that pandas wrote": (
        ",name,pref1,pref2\n0,a,7,5.0\n1,b,5,\n",
        {},
        "a:5=2 a:7=1 b:5=1",
        "",
    ),
    "placeholders": (
        "n,pref1,pref2\na,X,N/A\nb,Y,-\nc,Z,NA\n",
        {},
        "a:X=1 b:Y=1 c:Z=1",
        "no choice",
    ),
    "NA before a choice": ("n,pref1,pref2\na,NA,EU\n", {}, "a:EU=2 a:NA=1", ""),
    "a service called None": ("n,pref1,pref2\na,X,None\n", {"missing": ""}, "a:None=2 a:X=1", ""),
    "two columns of names": (
        "Last name,First name,pref1\nLi,Bo,X\nLi,Al,Y\n",
        {},
        "Li Al:Y=1 Li Bo:X=1",
        "",
    ),
    "an anonymous form": (
        "ID,Start time,Email,Name,Your name,Rank them\n"
        "1,1/5/26 9:00,anonymous,,a,X;Y;\n2,1/5/26 9:00,anonymous,,b,Y;X;\n",
        {},
        XY,
        "'Start time' is a time",
    ),
    "no names at all": ("Timestamp,pref1,pref2\n1/5/26 9:00,X,Y\n", {}, "row 2:X=1 row 2:Y=2", ""),
    "the teacher's name": (
        "Teacher name,Student name,pref1,pref2\nT,a,X,Y\nU,b,Y,X\n",
        {},
        XY,
        "Teacher",
    ),
    "reasons between choices": (
        "n,Choice 1,Why is that your first choice?,Choice 2\na,X,fun,Y\nb,Y,near,X\n",
        {},
        XY,
        "Why",
    ),
    "sections of a form": ("n,pref1,pref2,pref1,pref2\na,X,Y,,\nb,,,Y,X\n", {}, XY, ""),
    "a title and a footer": (
        "Clubs 2026\n\nn;pref1;pref2\na;X;Y\nb;Y;X\n\nExported 5 May\n",
        {},
        XY,
        "footer",
    ),
    "Qualtrics": (
        'Q1,Q2,Q3\nName,First choice,Second choice\n"{""ImportId"":1}",{},{}\na,X,Y\nb,Y,X\n',
        {},
        XY,
        "row 3",
    ),
    "a list in commas": ("name\tpriorities\na\tX, Y\nb\tY, X\n", {}, XY, ""),
    "a list as Python prints it": (
        "name,choices\na,\"['X', 'Y']\"\nb,\"['Y', 'X']\"\n",
        {},
        XY,
        "",
    ),
    "one header over long lists": ("student,wishes\na,X,Y\nb,Y,X\n", CHOICES, XY, ""),
    "a lone name first": ("z\na X Y\nb Y X\n", CHOICES, XY, "No service is listed for 'z'"),
    "a slip": (
        "n,pref1\na,Pottery\nb,Pottery\nc,Potery\n",
        {},
        "a:Pottery=1 b:Pottery=1 c:Potery=1",
        "mistyped",
    ),
    "signs make names": ("n,pref1,pref2,pref3\na,C,C#,C++\n", {}, "a:C#=2 a:C++=3 a:C=1", ""),
    "width and spacing": (
        "n,pref1\na,Ａｒｔ  club!\nb,Art club\nc,Art club\n",
        {},
        "a:Art club=1 b:Art club=1 c:Art club=1",
        "merged",
    ),
    "places in a grid": (
        "n,Project 1,Project 2\na,First,2nd choice\n",
        {},
        "a:Project 1=1 a:Project 2=2",
        "",
    ),
    "labelled ends of a scale": ("n,X,Y\na,1 (best),2\nb,2,1 (best)\n", LOW, XY, ""),
    "a number in the question": (
        "n,Your top 2 choices [X],Your top 2 choices [Y]\na,1,2\nb,2,1\n",
        LOW,
        XY,
        "",
    ),
    "names last": ("X,Y,Who are you?\n1,2,a\n2,1,b\n", LOW, XY, ""),
    "numbers beside a question": (
        "Name,Form,Rank them [X],Rank them [Y]\na,7,1,2\nb,8,2,1\n",
        LOW,
        XY,
        "'Form'",
    ),
    "a student's number": (
        "Timestamp,Student ID,X,Y\n1/5/26 9:00,71,1,2\n",
        LOW,
        "71:X=1 71:Y=2",
        "",
    ),
    "an empty column of remarks": (
        "n,X,Y,Comments\na,1,2,\nb,2,1,\n",
        LOW | {"unlisted": 9},
        XY,
        "Comments",
    ),
    "a question with yes or no": ("n,X,Y,Driver?\na,1,2,Yes\nb,2,1,No\n", LOW, XY, "Driver?"),
    "a source line": ("n,X,Y\na,1,2\nb,2,1\nSource,2024\n", LOW, XY, "footer"),
    "a legend": ("n,X,Y\na,1,2\nb,2,1\n,,\nLegend,,\n1,best,\n", LOW, XY, "footer"),
    "no footer": (
        "n,X,Y\na,1,2\nb,2,1\n,,\nAnn Lee,,\n",
        LOW,
        XY,
        "No service is listed for 'Ann Lee'",
    ),
    "a total left out": ("n,X,Y\na,1,2\nb,2,1\nTotal,3,3\n", LOW | {"ignore": "Total"}, XY, ""),
    "taken literally": ("n,slots\nCapacity,1\n", LOW | {"shape": "matrix"}, "Capacity:slots=1", ""),
    "no corner": ("X,Y\na,1,2\nb,2,1\n", LOW, XY, ""),
    "stray semicolons": ("n,X,Y;\na,1,2;\nb,2,1;\n", LOW, XY, ""),
    "a size of rows and columns": (
        "2 3\n1 2 3 4\n5 6\n",
        LOW,
        "0:0=1 0:1=2 0:2=3 1:0=4 1:1=5 1:2=6",
        "",
    ),
    "a number a line": ("2\n1\n2\n3\n4\n", LOW, "0:0=1 0:1=2 1:0=3 1:1=4", ""),
    "words and numbers": ("n,X,Y\na,1,x\nb,2,1\n", HIGH | {"scale": "x=2"}, XY, ""),
    "words as costs": (
        "n,X,Y\na,near,far\nb,FAR,near\n",
        LOW | {"scale": {"near": 1, "far": 2}},
        XY,
        "",
    ),
    "two markers": ("n,X,Y\na,1,x\nb,-1,1\n", LOW | {"missing": ["X", -1]}, "a:X=1 b:Y=1", ""),
    "marked stays forbidden": (
        "n,X,Y,Z\na,1,x,\nb,inf,,2\n",
        LOW | {"missing": "x", "unlisted": "last"},
        "a:X=1 a:Z=3 b:Y=3 b:Z=2",
        "",
    ),
    "unlisted as a word": (
        "n,X,Y\na,yes,\nb,,yes\n",
        {"scale": "yes,no", "unlisted": "no"},
        XY,
        "",
    ),
    "the better of two rows": ("n,X,Y\na,1,3\nb,2,1\na,4,2\n", LOW | {"repeats": "best"}, XY, ""),
    "the later of two spellings": (
        "n,pref1,pref2\na,Y,X\nb,Y,X\nA.,X,Y\n",
        {"repeats": "last", "merge_names": True},
        XY,
        "'A.' as 'a'",
    ),
    "the later pair": ("request,service,cost\na,X,1\na,X,5\n", {"repeats": "last"}, "a:X=5", ""),
    "the higher score": ("request,service,score\na,X,5\na,X,1\n", {"repeats": "best"}, "a:X=5", ""),
    "own headers with ids": (
        "request_id,service_id,cost\n1,1,5\n1,2,3\n",
        {},
        "1:1=5 1:2=3",
        "pairs",
    ),
    "own header for the value": ("request,service,points\na,b,1\n", HIGH, "a:b=1", ""),
    "the student comes second": (
        "project,student,rank\nX,a,1\nY,a,2\n",
        {},
        "a:X=1 a:Y=2",
        "pairs",
    ),
    "a name beside its number": (
        "member #,member name,submission #,bid\n1,Al,7,yes\n1,Al,8,maybe\n2,Bo,7,yes\n",
        {"scale": "yes,maybe", "transpose": True},
        "7:1=1 7:2=1 8:1=2",
        "'member name'",
    ),
    "a conflict beats all": (
        "request,service,cost,coi\na,X,1,\na,X,,1\na,Y,2,No\na,Z,3,0.0\nb,X,1,FALSE\n",
        {"forbid_if": "COI", "unlisted": 9},
        "a:Y=2 a:Z=3 b:X=1 b:Y=9 b:Z=9",
        "",
    ),
    "a table with a footer": (
        "request,service,cost\na,X,1\n\nPrinted on 5 May\n",
        {},
        "a:X=1",
        "footer",
    ),
    "ties and counts in PrefLib": (
        "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n2: {1,3},2\n",
        {},
        "voter 1:1=1 voter 1:2=2 voter 1:3=1 voter 2:1=1 voter 2:2=2 voter 2:3=1",
        "",
    ),
    "categories in PrefLib": (
        "# DATA TYPE: cat\n# NUMBER ALTERNATIVES: 3\n# CATEGORY NAME 1: Yes\n# CATEGORY NAME 2: "
        "Maybe\n"
        "# CATEGORY NAME 3: No\n1: {},2,{3}\n",
        {"scale": "yes=1,maybe=0.5", "missing": "no", "unlisted": 0, "transpose": True},
        "1:voter 1=0 2:voter 1=0.5",
        "",
    ),
}


@pytest.mark.parametrize("name", READ)
def test_what_is_read(tmp_path, name, either_parser):
    content, options, pairs, said = READ[name]
    found, warned = read(tmp_path, content, **options)
    assert found == pairs
    assert said in warned


@pytest.mark.parametrize(
    ("content", "pairs"),
    [
        ("request,Service 1,Service 2\na,1,2\n", "a:Service 1=1 a:Service 2=2"),
        ("n,Choice 1,Choice 2\na,0.5,2\n", "a:Choice 1=0.5 a:Choice 2=2"),
        ("n,1st shift,2nd shift\na,2,1\n", "a:1st shift=2 a:2nd shift=1"),
        ("n,Server [A],Server [B]\na,1,2\n", "a:Server [A]=1 a:Server [B]=2"),
        ("n,Max,Min\nMax,1,2\nMin,3,4\n", "Max:Max=1 Max:Min=2 Min:Max=3 Min:Min=4"),
        ("date,X\n2026-01-05,1\n", "2026-01-05:X=1"),
        (
            "n,X,Y\nSource 1,1,2\nSource 2,3,4\n",
            "Source 1:X=1 Source 1:Y=2 Source 2:X=3 Source 2:Y=4",
        ),
        ("1,1,5\n1,2,9\n", "0:0=1 0:1=1 0:2=5 1:0=1 1:1=2 1:2=9"),
    ],
)
def test_a_plain_matrix_stays_one_in_silence(tmp_path, content, pairs):
    assert read(tmp_path, content, **LOW) == (pairs, "")


AMBIGUOUS = {
    "numbered pairs": ("1,1,5\n1,2,9\n2,1,7\n2,2,4\n", ["--minimize"]),
    "ranks of projects": ("n,Rank 1,Rank 2,Rank 3\na,2,3,1\nb,3,1,2\n", ["--minimize"]),
    "bare places": ("n,1st,2nd\na,7,5\nb,5,6\n", ["--minimize"]),
    "two lists": ("n,am 1,am 2,pm 1,pm 2\na,X,Y,U,V\nb,Y,X,V,U\n", []),
    "two rankings": ("n,Rank clubs,Rank trips\na,X;Y,U;V\nb,Y;X,V;U\n", []),
    "a column of years": ("n,Year,X,Y\na,1,2,3\nb,2,3,1\n", ["--minimize"]),
    "a row called maximum": ("n,X,Y\na,1,2\nmaximum,2,3\n", ["--minimize"]),
    "numbers among places": ("n,Form,X,Y\na,7,1st,2nd\nb,8,2nd,1st\n", []),
    "a form sent twice": ("n,X,Y\na,1,2\nb,2,1\na,2,1\n", ["--minimize"]),
    "a header or a list": ("who,this,that\na,X,Y\nb,Y,X\n", ["--shape", "choices"]),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_two_readings_are_refused_with_commands_that_give_each(tmp_path, fass_cli, name):
    content, given = AMBIGUOUS[name]
    path = saved(tmp_path, content)
    code, _, message = fass_cli("check", path, *given)
    assert code == 2
    option = r"--(?:shape|ignore|column|repeats|labels) (?:'[^']*'|[\w=]+)"
    outcomes = set()
    for command in re.findall(rf"(?:{option} )*{option}", message):
        if "NAME" not in command:
            code, out, err = fass_cli(
                "solve", path, *given, *shlex.split(command), "--allow-unserved"
            )
            assert code == 0, (command, err)
            outcomes.add(fass_cli("check", path, *given, *shlex.split(command))[1] + out)
    assert len(outcomes) > 1


MANY = range(500)
REFUSED = {
    "lists as a matrix": (
        "".join(f"s{k},P{k % 20},Q{k % 30}\n" for k in MANY),
        LOW,
        "--shape choices",
    ),
    "ragged lists": ("".join(f"s{k}{' 7' * (1 + k % 3)}\n" for k in MANY), LOW, "--shape choices"),
    "words": ("n,X,Y\n" + "".join(f"s{k},no,Yes\n" for k in MANY), {}, "--scale Yes --missing no"),
    "words in pairs": (
        "".join(f"s{k},X,yes\ns{k},Y,maybe\n" for k in MANY),
        {},
        "--scale yes,maybe",
    ),
    "a marker": ("n,X,Y\n" + "".join(f"s{k},{k % 2 or 'x'},1\n" for k in MANY), LOW, "--missing x"),
    "units": ("n,X,Y,Z\n" + "".join(f"s{k},{k} ms,1,2\n" for k in MANY), LOW, "--ignore X"),
    "doubtful commas": (
        "n;X;Y\n" + "".join(f"s{k};1,234;1\n" for k in MANY),
        LOW,
        "--decimal-mark",
    ),
    "a word beyond the scale": (
        "n,X,Y\na,yes,perhaps\nb,no,yes\n",
        {"scale": "yes,no"},
        "'perhaps', which",
    ),
    "one reviewer's bids": (
        "paper,title,preference,topic\n1,On X,5,AI\n2,On Y,0,DB\n",
        HIGH,
        "--shape table",
    ),
    "no direction": ("paper,reviewer,affinity\np,r,0.5\n", {}, "--maximize or --minimize"),
    "places are low": ("n,pref1\na,X\n", HIGH, "Leave out --maximize"),
    "ranked words are low": ("n,X\na,yes\n", HIGH | {"scale": "yes"}, "Leave out --maximize"),
    "a comma in a name": ("n,pref1,pref2\nLee, Al,X,Y\nb,X,Y\n", {}, "row 2: 4 cells"),
    "an error as a choice": ("n,pref1,pref2\na,X,#REF!\n", {}, "row 2: '#REF!'"),
    "a column of errors": ("n,X,Y,Z\na,1,2,#N/A\nb,2,1,#N/A\n", LOW, "'#N/A'"),
    "an error as a name": (
        workbook_bytes(s=[["n", "X"], ["a", 1], ["=B2", 2]]),
        LOW,
        "never calculated",
    ),
    "a capacity": ("n,X,Y\nSeats,1.5,1\na,1,2\n", LOW, "row 2: '1.5' is not a count"),
    "last of scores": ("n,X,Y\na,1,\n", HIGH | {"unlisted": "last"}, "as in --unlisted 0"),
    "unlisted": ("n,X\na,1\n", LOW | {"unlisted": "worst"}, "not 'worst'"),
    "unlisted pairs": (
        "n,pref1\na,X\nb,Y\nc,Z\n",
        {"unlisted": 2, "limits": fass.Limits(pairs=8)},
        "9 pairs",
    ),
    "ignore": ("n,X\na,1\n", LOW | {"ignore": "Y"}, "No table has 'Y'"),
    "forbid_if": ("n,X\na,1\n", LOW | {"forbid_if": "X"}, "needs a table"),
    "half a scale": ("n,X\na,1\n", {"scale": "yes=1,no"}, "'no' no finite number"),
    "a word twice": ("n,X\na,1\n", {"scale": "yes,YES"}, "'YES' twice"),
    "no such table": ("n,X\na,1\n", LOW | {"tables": {"clubs": "c.csv"}}, "not one of ours"),
    "no such file": ("n,X\na,1\n", LOW | {"tables": {"services": "c.csv"}}, "no such file"),
    "PrefLib cut short": (
        "# DATA TYPE: soc\n# NUMBER ALTERNATIVES: 2\n# NUMBER VOTERS: 3\n1: 1,2\n",
        {},
        "cut short",
    ),
    "PrefLib's stranger": (
        "# DATA TYPE: soc\n# NUMBER ALTERNATIVES: 2\n1: 1,3\n",
        {},
        "row 3: 3 is not",
    ),
    "PrefLib's graphs": ("# DATA TYPE: wmd\n1,2,1.0\n", {}, "'wmd'"),
    "PrefLib's crowd": ("# NUMBER ALTERNATIVES: 2\n1000000000000: 1,2\n", {}, "over the limit"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_one_message_names_the_remedy(tmp_path, name):
    content, options, remedy = REFUSED[name]
    with pytest.raises(fass.InputError) as caught:
        read(tmp_path, content, **options)
    assert remedy in str(caught.value)
    assert "problems:" not in str(caught.value) or name == "a column of errors"


FORM = "Timestamp,Name,pref1,pref2\n1/5/26 9:00,a,chess,Art\n1/5/26 9:01,b,Art,Chess.\n"


@pytest.mark.filterwarnings("ignore::fass_pyomo.InputWarning")
@pytest.mark.parametrize(
    "clubs",
    [
        "service,capacity\nChess,2\nArt,3\nGolf,4\n",
        "No.,Activity,Room,Seats\n1,Chess,7,2\n2,Art,7,3\n3,Golf,8,4\n",
        "Chess 2\nArt 3\nGolf 4\n",
        "Clubs in May\n\nKurs;Plätze\nChess;2\nArt;3\nGolf;4\n",
    ],
)
def test_a_table_of_capacities_settles_the_spellings(tmp_path, clubs):
    saved(tmp_path, clubs, "clubs.csv")
    problem = fass.read(saved(tmp_path, FORM), tables={"services": "clubs.csv"}, unlisted="last")
    assert list(problem.services.names) == ["Chess", "Art", "Golf"]
    assert problem.services.capacity.tolist() == [2, 3, 4]
    assert problem.values.tolist() == [1, 2, 3, 2, 1, 3]


@pytest.mark.filterwarnings("ignore::fass_pyomo.InputWarning")
def test_the_other_tables_hold_for_any_shape(tmp_path):
    write_files(
        tmp_path,
        scores="n,pref1,pref2\na,x,X\n",
        services="service\nx\nX\nZ\n",
        requests="Pupil,Class\na,7a\nb,7b\n",
        rules="request,service,rule\nb,Z,forbid\n",
    )
    table = fass.read(tmp_path, unlisted="last").table()
    assert table[["request", "service", "value"]].values.tolist() == [
        ["a", "x", 1], ["a", "X", 2], ["a", "Z", 3], ["b", "x", 3], ["b", "X", 3],
    ]  # fmt: skip
    with pytest.raises(fass.InputError, match="'c' is not a request"):
        fass.read(write_files(tmp_path, scores="n,pref1\na,x\nc,\n"))
    with pytest.raises(fass.InputError, match="the capacity of 'x' differs"):
        write_files(
            tmp_path, scores="n,x\nCapacity,2\na,1\n", services="service,capacity\nx,3\nZ,1\n"
        )
        fass.read(tmp_path, **LOW)


@pytest.mark.filterwarnings("ignore::fass_pyomo.InputWarning")
def test_where_the_rows_are_the_services_a_column_gives_their_seats(tmp_path):
    path = saved(tmp_path, "tutor,slots,Mon,Tue\nt1,2,1,5\nt2,1,3,4\n")
    problem = fass.read(path, transpose=True, **HIGH)
    assert (list(problem.requests.names), problem.services.capacity.tolist()) == (
        ["Mon", "Tue"],
        [2, 1],
    )
    assert problem.values.tolist() == [1, 3, 5, 4]


def test_the_sheets_of_a_workbook(tmp_path):
    ranks, clubs = (
        [["n", "X", "Y"], ["a", 1, 2], ["b", 2, 1]],
        [["Club", "Seats"], ["X", 2], ["Y", 0]],
    )
    book = workbook_bytes(Rules=[["Rank both clubs."]], Ranks=ranks, Clubs=clubs)
    assert read(tmp_path, book, **LOW) == (
        XY,
        f"{tmp_path}/file.csv, sheet 'Clubs' was not read, and seems to hold capacities. "
        "To use it, pass --table services=Clubs.",
    )
    with pytest.raises(fass.InputError, match="--table scores=May or --table 'scores=June 1'"):
        read(tmp_path, workbook_bytes(May=ranks, **{"June 1": ranks}), **LOW)
    other = saved(tmp_path, book, "other.xlsx")
    with pytest.warns(fass.InputWarning, match="'Seats' is the capacity"):
        problem = fass.read(other, tables={"services": f"{other}:Clubs"}, **LOW)
    assert problem.services.capacity.tolist() == [2, 0]


def test_a_table_is_never_written_over(tmp_path, fass_cli):
    clubs = saved(tmp_path, "service,capacity\nChess,2\nArt,2\n", "clubs.csv")
    form = saved(tmp_path, FORM)
    assert fass_cli("solve", form, "--table", "services=clubs.csv", "--output", clubs)[0] == 2
    assert clubs.read_text().startswith("service,capacity")


def test_one_warning_names_every_unused_column_and_its_option(tmp_path, fass_cli):
    write_files(
        tmp_path,
        scores="request,service,cost,conflict,Seats\na,x,1,,3\n",
        services="service,Max Size,Min Size,Supervisor,Room\nx,2,0,p,A1\n",
    )
    with pytest.warns(fass.InputWarning) as caught:
        fass.read(tmp_path)
    [text] = [str(each.message) for each in caught]
    for part in (
        *("--forbid-if conflict", "--column 'capacity=Max Size'", "--column 'min_load=Min Size'"),
        *("--column provider=Supervisor", "'Seats' sets no limit", "'Room' serves only"),
    ):
        assert part in text
    (tmp_path / "rule.py").write_text("def add_constraints(model):\n    pass\n")
    said = fass_cli("solve", tmp_path, "--constraints", tmp_path / "rule.py")[2]
    assert "Max Size" in said
    assert "Room" not in said
    ignored = ("conflict", "Seats", "M* Size", "Supervisor", "room")
    assert fass_cli("solve", tmp_path, *(f"--ignore={name}" for name in ignored))[2] == ""


@pytest.mark.filterwarnings("ignore::fass_pyomo.InputWarning")
def test_check_and_the_notebook_say_how_the_input_was_read(tmp_path, fass_cli):
    path = saved(tmp_path, FORM + "1/6/26 9:00,a,Art,chess\n\nExported on 6 January\n")
    shown = (
        fass_cli("check", path, "--repeats", "last")[1],
        fass.read(path, repeats="last")._repr_html_(),
    )
    for text in (shown[0], shown[1].replace("&#x27;", "'")):
        for part in (
            *("is read as choices", "named by 'Name'", "in 'pref1' and 'pref2'", "'Timestamp' is"),
            *("footer from row 6", "the last row was kept: 'a'", "'chess' as 'Chess.'"),
        ):
            assert part in text


@pytest.mark.filterwarnings("ignore::fass_pyomo.InputWarning")
def test_frames_take_the_same_options():
    form = pd.DataFrame({"pref1": [7, 5], "pref2": [5, np.nan]}, index=["a", "b"])
    problem = fass.Problem.from_tables(scores=form, services={"No": [5, 7], "Seats": [1, 2]})
    assert problem.table()[["request", "service", "value"]].values.tolist() == [
        ["a", "5", 2], ["a", "7", 1], ["b", "5", 1],
    ]  # fmt: skip
    words = pd.DataFrame({"who": ["a"], "X": ["yes"], "Y": [None], "Age": [9]})
    problem = fass.Problem.from_tables(scores=words, scale=["yes"], unlisted="last", ignore="Age")
    assert problem.values.tolist() == [1, 2]
    lists = fass.read([["a", "X", "Y"], ["b", "Y", None]], shape="choices")
    assert (list(lists.requests.names), lists.values.tolist()) == (["a", "b"], [1, 2, 1])
