"""The words of labels and headers, in the main European languages and in Thai."""

# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Iterable

from service.formats.reading.numbers import plain

_ACCENTED = re.compile("[\u00df-\u017f]")
_LETTER = "a-z\u00df-\u017f\u0370-\u04ff\ufffd"


def words(text: str) -> frozenset[str]:
    """Each word of a list as it is spelt, without its accents, and as a bad decoder leaves it."""

    def bare(found: re.Match[str]) -> str:
        return unicodedata.normalize("NFD", found[0])[0]

    spelt = [plain(word) for word in text.split(",")]
    others = (_ACCENTED.sub(mark, word) for word in spelt for mark in (bare, "\ufffd"))
    return frozenset([*spelt, *others])


def any_of(phrases: Iterable[str]) -> str:
    """A pattern for any of these as whole words, the longest first."""
    choices = "|".join(map(re.escape, sorted(phrases, key=lambda each: (-len(each), each))))
    return f"(?<![{_LETTER}])(?:{choices})(?![{_LETTER}])"


_ALL = (
    "total,all,insgesamt,gesamt,zusammen,ensemble,totale,totaal,totalt,i alt,yhteensä,ogółem,"
    "razem,celkem,összesen,всего,итого,σύνολο,_t,รวม,ทั้งหมด"
)
ALL = words(_ALL)
TOTAL_WORDS = words(
    f"{_ALL},totals,grand total,subtotal,sum,summe,all ages,all years,tot,todas las edades,"
    "tous âges,alle,samtliga,รวมทั้งหมด,รวมทั้งสิ้น,ยอดรวม,รวมทุกอายุ,ทุกอายุ,รวมยอด"
)
MEN = words(
    "male,males,men,männlich,männer,maenner,hommes,masculin,hombres,varones,masculino,maschi,"
    "uomini,homens,mannen,män,mænd,menn,miehet,mężczyźni,muži,férfi,мужчины,άνδρες"
) - {"man"}
WOMEN = words(
    "female,females,women,weiblich,frauen,femmes,féminin,mujeres,femenino,feminino,femmine,donne,"
    "mulheres,vrouwen,kvinnor,kvinder,kvinner,naiset,kobiety,ženy,женщины,γυναίκες"
)
BOTH = words(
    "both,both sexes,ambos sexos,ambos los sexos,beide geschlechter,les deux sexes,båda könen,"
    "begge kjønn,оба пола,men and women,males and females,totaal mannen en vrouwen"
)
SEX_WORDS = {
    "male": MEN | words("m,man,mann,homme,hombre,maschio,homem,mle,sex_mle,ชาย,เพศชาย,ผู้ชาย,ช"),
    "female": WOMEN
    | words("f,w,woman,frau,femme,mujer,femmina,mulher,vrouw,kvinna,nő,fmle,sex_fmle")
    | words("หญิง,เพศหญิง,ผู้หญิง,ญ"),
    "total": BOTH
    | words(f"{_ALL},t,hm,persons,all persons,people,unisex,btsx,sex_btsx,รวมเพศ,ทั้งสองเพศ"),
}
UNKNOWN_WORDS = words(
    "unknown,no indication,unk,_u,not stated,not known,not reported,"
    "unspecified,not specified,ns,?,unbekannt,"
    "ohne angabe,inconnu,non déclaré,desconocida,desconocido,no consta,no especificado,"
    "no especificada,ignorada,ignorado,non indicato,ignota,onbekend,okänd,uppgift saknas,ukjent,"
    "uoplyst,tuntematon,nieznany,неизвестно,не указан"
)

AGE_HEADERS = words(
    "alter,altersjahre,altersjahr,altersgruppe,altersgruppen,âge,groupe d'âge,âge révolu,edad,"
    "âge en années révolues,âge atteint dans l'année,"
    "edad simple,grupo de edad,grupos de edad,età,classe di età,idade,grupo etário,leeftijd,ålder,"
    "alder,ikä,wiek,věk,életkor,возраст,ηλικία"
)
YEAR_HEADERS = words(
    "jahr,zeit,stichtag,année,période,año,periodo,anno,ano,jaar,perioden,år,tid,vuosi,rok,év,год,"
    "έτος"
)
SEX_HEADERS = words(
    "geschlecht,sexe,sexo,sesso,geslacht,kön,kjønn,køn,sukupuoli,płeć,pohlaví,пол,φύλο"
)
DEATH_WORDS = words(
    "gestorbene,sterbefälle,todesfälle,décès,defunciones,muertes,fallecidos,decessi,morti,óbitos,"
    "overledenen,sterfte,döda,døde,kuolleet,zgony,zemřelí,halálozások,умершие,умерших,θάνατοι"
)
POPULATION_WORDS = words(
    "bevölkerung,bevölkerungsstand,wohnbevölkerung,einwohner,población,habitantes,popolazione,"
    "população,bevolking,folkmängd,medelfolkmängd,befolkning,folketal,folkemengde,väestö,ludność,"
    "obyvatelstvo,népesség,население,населения,πληθυσμός"
)

RATE_WORDS = words(
    "sterberate,sterberaten,sterbeziffer,sterbeziffern,taux,tasa,tasas,tasso,tassi,taxa,taxas,"
    "sterftecijfer,dödstal,kohti"
)
VALUE_HEADERS = words(
    "number of,nombre de,nombre d',"
    "wert,anzahl,valeur,nombre,valor,valore,aantal,waarde,antal,wartość,hodnota,indhold,val"
)
OPEN_WORDS = words("y_open,open,open-ended age class,open age group,open age interval")
MONTHS = {
    word: month
    for month, names in {
        1: "jan,january,januar,janvier,enero,gennaio,janeiro,januari",
        4: "apr,april,avril,abril,aprile",
        6: "jun,june,juni,juin,junio,giugno,junho",
        7: "jul,july,juli,juillet,julio,luglio,julho",
        10: "oct,october,oktober,octobre,octubre,ottobre,outubro",
        12: "dec,december,dezember,décembre,diciembre,dicembre,dezembro",
    }.items()
    for word in words(names)
}
"""The months in which populations are counted."""

IN_AGES = {
    word: english
    for english, foreign in {
        "": "jahr,jahre,jahren,jährige,jähriger,alter,von,an,ans,âge,de,d',año,años,edad,ano,anos,"
        "idade,anno,anni,di,da,jaar,jarigen,år,vuotta,lat,lata,rok,roku,let,éves,год,года,лет,ετών,"
        "from,olds,歳,세",
        "under": "unter,moins,menores,menor,menos,meno,jonger dan,onder,alle,poniżej,до,моложе,"
        "younger than",
        "over": "über,plus de,más de,mayores de,mais de,oltre,più di,ouder dan,powyżej,старше",
        "+": "und mehr,und älter,oder älter,oder mehr,u. älter,u. mehr,ou plus,et plus,y más,o más,"
        "e più,o più,e oltre,ed oltre,of ouder,en ouder,e mais,ou mais,och över,och äldre,"
        "eller äldre,og over,og derover,eller eldre,eller over,i więcej,a více,и старше,и более,"
        "και άνω,以上,이상",
        "to": "bis,à,al,até,till,til,do,t,t/m,tot en met",
        "to under": "tot",
        "up": "fino",
        "1": "one,un,une,uno,um,einem,een",
        "0": "infant,infants,säuglinge",
    }.items()
    for word in words(foreign)
}
"""A word in an age's label, to the English that the patterns for ages know."""
