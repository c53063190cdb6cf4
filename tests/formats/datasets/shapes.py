"""Made-up counts in the shapes of publishers' downloads, for ages 0, 1, 2 and 3+."""

from itertools import product

import numpy as np

from tests.files import as_workbook

YEARS = (2020, 2021)
DEATHS = np.fromfunction(lambda s, a, y: 311 + 100 * s + 20 * a + 3 * y, (2, 4, 2), dtype=int)
PEOPLE = DEATHS * 100 + 17
AGES = "0|1|2|3+"


def table(head, row, ages=AGES, sexes="Male|Female", foot=""):
    """A row for each year, sex and age that `row` names. `d` are deaths and `p` people.

    `dy` lists them by year, `ds` by sex, `dsy` and `dsa` by sex and then year or age.
    The last sex and the last age are totals.
    """
    labels = {"y": YEARS, "s": sexes.split("|"), "a": ages.split("|")}
    axes = [axis for axis in "ysa" if f"{{{axis}}}" in row]
    lines = []
    for places in product(*(range(len(labels[axis])) for axis in axes)):
        at = dict(zip(axes, places, strict=True))
        s, a, y = (at.get(axis, 0) for axis in "say")
        cells = {axis: labels[axis][place] for axis, place in at.items()}
        for name, counts in (("d", DEATHS), ("p", PEOPLE)):
            n = np.concatenate([counts, counts.sum(axis=0, keepdims=True)])
            n = np.concatenate([n, n.sum(axis=1, keepdims=True)], axis=1)
            cells |= {name: n[s, a, y], f"{name}y": n[s, a], f"{name}s": n[:, a, y]}
            cells |= {f"{name}sa": n[..., y], f"{name}sy": n[:, a]}
        lines.append(row.format(i=a, j=s + 1, **cells))
    return "\n".join(filter(None, [head, *lines, foot]))


def workbook(**sheets):
    def cells(text):
        return [[int(c) if c.isdigit() else c for c in row.split(";")] for row in text.split("\n")]

    return as_workbook({name.replace("_", " "): cells(text) for name, text in sheets.items()})


# Each is read beside a plain file of the other measure.
OF_DEATHS = {
    "ONS, a sheet for each sex": workbook(
        Contents="Deaths registered by single year of age, UK\nTable 1;Males\nTable 2;Females",
        **{
            f"Table_{s + 1}": table(
                f"Table {s + 1}: Deaths by single year of age, {sex}, 2020 to 2021 [note 1]\n"
                "This worksheet contains one table.\nAge;2021;2020",
                f"{{a}};{{dsy[{s}][1]}};{{dsy[{s}][0]}}",
                "0|1|2|3 and over",
            )
            for s, sex in enumerate(["males", "females"])
        },
    ),
    "ONS, notes in headers": table(
        "Year of registration,Sex,Age [note 2],Number of deaths [note 3]",
        "{y},{s},{a},{d}",
        "Under 1|1|2|3 and above|All ages",
        "Males|Females|All people",
    ),
    "Nomis": table(
        '"Mortality statistics - underlying cause, sex and age"\n"ONS Crown Copyright Reserved '
        '[from Nomis on 3 May 2023]"\n"measure    :","Deaths"\n\n"Gender","Age","2020","2021"',
        '"{s}","{a}",{dy[0]},{dy[1]}',
        "Aged under 1|Aged 1|Aged 2|Aged 3 and over|total (all ages)",
    ),
    "GENESIS, flat": table(
        "Statistik_Code;Statistik_Label;Zeit_Code;Zeit_Label;Zeit;1_Merkmal_Code;1_Merkmal_Label;"
        "1_Auspraegung_Code;1_Auspraegung_Label;2_Merkmal_Code;2_Merkmal_Label;2_Auspraegung_Code;"
        "2_Auspraegung_Label;BEV002__Gestorbene__Anzahl",
        "12613;Statistik der Sterbefälle;JAHR;Jahr;{y};GES;Geschlecht;GES{j};{s};ALT013;"
        "Altersjahre;ALT00{i};{a};{d}",
        "unter 1 Jahr|1-Jährige|2-Jährige|3 Jahre und mehr|Insgesamt",
        "männlich|weiblich",
    ),
    "GENESIS, flat of 2024": table(
        "statistics_code;statistics_label;time_code;time_label;time;2_variable_label;"
        "2_variable_attribute_label;3_variable_attribute_code;3_variable_attribute_label;value;"
        "value_unit;value_variable_code;value_variable_label",
        "12613;Statistik der Sterbefälle;JAHR;Jahr;{y};Geschlecht;{s};ALT00{i};{a};{d};Anzahl;"
        "BEV002;Gestorbene",
        "unter 1 Jahr|1-Jährige|2-Jährige|3 Jahre und mehr",
        "männlich|weiblich",
    ),
    "INSEE, years down": workbook(
        **{
            sex: table(
                f"Tableau 73 - Décès par âge, {sex}\nChamp : France\n;\nAnnée;Ensemble;0 an;1 an;"
                "2 ans;3 ans ou plus",
                "{y} (p);" + ";".join(f"{{dsa[{s}][{a}]}}" for a in (4, 0, 1, 2, 3)),
                foot="Source : Insee, statistiques de l'état civil",
            )
            for s, sex in enumerate(["Hommes", "Femmes"])
        }
    ),
    "ISTAT": table(
        '"ITTER107","Territorio","TIPO_DATO15","Tipo dato","ETA1","Età","SEXISTAT1","Sesso","TIME",'
        '"Seleziona periodo","Value","Flag Codes","Flags"',
        '"IT","Italia","DEATH","morti","Y{i}","{a}","{j}","{s}","{y}","{y}",{d},,',
        "0 anni|1 anni|2 anni|3 anni e più|totale",
        "maschi|femmine|totale",
    ),
    "CBS": table(
        '"Overledenen; geslacht, leeftijd"\n"Geslacht";"Leeftijd (op 31 december)";"Perioden";'
        '"Overledenen (aantal)"',
        '"{s}";"{a}";"{y}*";{d}',
        "0 jaar|1 jaar|2 jaar|3 jaar of ouder|Totaal leeftijd",
        "Mannen|Vrouwen|Totaal mannen en vrouwen",
        '"Bron: CBS"',
    ),
    "CBS, coded periods": table(
        "ID;Geslacht;Leeftijd;Perioden;Overledenen_1", "{d}9;{s};{a};{y}JJ00;{d}"
    ),
    "Statistics Norway": table(
        '"10325: Deaths, by sex, age, contents and year"\n\n'
        '"sex";"age";"Deaths 2020";"Deaths 2021"',
        '"{s}";"{a}";{dy[0]};{dy[1]}',
        "0 years|1 year|2 years|3 years or older",
        "Males|Females|Both sexes",
    ),
    "Statistics Norway, codes": table(
        '"kjønn";"alder";"år";"statistikkvariabel";"10325: Døde, etter kjønn, alder og år"',
        '"{j} {s}";"{a}";"{y}";"Døde";{d}',
        "000 0 år|001 1 år|002 2 år|003+ 3 år eller eldre",
        "Menn|Kvinner",
    ),
    "Statistics Denmark": table(
        "KØN;ALDER;TID;INDHOLD",
        "{s};{a};{y};{d}",
        "0 år|1 år|2 år|3 år og derover|Alder i alt",
        "Mænd|Kvinder",
    ),
    "Statistics Finland": table(
        '"Deaths by Year, Age, Sex and Information"\n\n"Year","Age","Total Deaths","Males Deaths",'
        '"Females Deaths"',
        '"{y}","{a}",{ds[2]},{ds[0]},{ds[1]}',
        "0|1|2|3+|Total",
    ),
    "GUS": "Kod;Nazwa;"
    + ";".join(
        f'"{sex};{age};{year};[osoba]"'
        for sex in ("mężczyźni", "kobiety")
        for age in ("0", "1", "2", "3 i więcej")
        for year in YEARS
    )
    + f"\n0000000;POLSKA;{';'.join(map(str, DEATHS.ravel()))};",
    "GUS, relational": table(
        "Kod;Nazwa;Płeć;Wiek;Rok;Wartosc;Jednostka miary;Atrybut;",
        '0000000;"POLSKA";"{s}";"{a}";{y};{d};"osoba";" ";',
        "0|1|2|3 lata i więcej|ogółem",
        "mężczyźni|kobiety|ogółem",
    ),
    "ABS": table(
        "DATAFLOW,MEASURE: Measure,SEX: Sex,AGE: Age,REGION: Region,FREQ: Frequency,"
        "TIME_PERIOD: Time Period,OBS_VALUE,UNIT_MEASURE: Unit of Measure,OBS_STATUS: Status",
        "ABS:DEATHS_AGESPECIFIC(1.0.0),4: Deaths,{j}: {s},{a},AUS: Australia,A: Annual,{y},{d},"
        "NUM: Number,",
        "0: 0|1: 1|2: 2|A399: 3 and over|TOT: All ages",
        "Males|Females|Persons",
    ),
    "e-Stat": table(
        '"tab_code","Tabulated variable","cat01_code","Sex","cat02_code","Age","time_code",'
        '"Time(yearly)","unit","value","annotation"',
        '"10100","Number of deaths","00{j}","{s}","0{i}0","{a}","{y}000000","{y}",'
        '"person","{d}",""',
        "0 year|1 year|2 years|3 years and over|Total",
    ),
    "KOSIS": table(
        '"By age",2020,2020,2020,2021,2021,2021\n"By age"'
        + ',"Deaths (Person)","Deaths(Male) (Person)","Deaths(Female) (Person)"' * 2,
        '"{a}",{dsy[2][0]},{dsy[0][0]},{dsy[1][0]},{dsy[2][1]},{dsy[0][1]},{dsy[1][1]}',
        "0 Years old|1 Years old|2 Years old|3 Years old & over|Total",
    ),
    "WHO, the portal": table(
        "Deaths\nRegion Code,Country Name,Year,Sex,Age group code,Age Group,Number,Percentage of "
        "cause-specific deaths out of total deaths,Death rate per 100 000 population",
        "EU,Utopia,{y},{s},Age0{i},{a},{d},100,997.5,",
        "[0]|[1]|[2]|[3+]|[All]",
        "Male|Female|All",
    ),
    "Eurostat, SDMX with labels": table(
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,freq,Time frequency,unit,Unit of measure,sex,Sex,"
        "age,Age class,geo,Geopolitical entity (reporting),TIME_PERIOD,Time,OBS_VALUE,"
        "Observation value,OBS_FLAG",
        "dataflow,ESTAT:DEMO_MAGEC(1.0),Deaths by age and sex,A,Annual,NR,Number,{s},{a},BE,"
        "Belgium,{y},,{d},,p",
        "Y_LT1,Less than 1 year|Y1,1 year|Y2,2 years|Y_OPEN,Open-ended age class|TOTAL,Total",
        "M,Males|F,Females|T,Total",
    ),
    "Eurostat, codes with labels": table(
        "DATAFLOW,LAST UPDATE,freq,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "ESTAT:DEMO_MAGEC(1.0),01/03/24 23:00:00,A:Annual,{s},{a},BE:Belgium,{y},{d},",
        "Y_LT1:Less than 1 year|Y1:1 year|Y2:2 years|Y_GE3:3 years or over|TOTAL:Total",
        "M:Males|F:Females|T:Total",
    ),
    "INE Portugal": table(
        "Óbitos (N.º) por Sexo e Idade; Anual\nPeríodo de referência dos dados;Idade;HM;H;M",
        "{y};{a};{ds[2]};{ds[0]};{ds[1]}",
        "Menos de 1 ano|1 ano|2 anos|3 e mais anos|Total",
    ),
    "CSO Ireland": table(
        '"STATISTIC","Statistic Label","TLIST(A1)","Year","C02199V02655","Sex","C02076V02508",'
        '"Age at Death","UNIT","VALUE"',
        '"VSA35","Deaths Occurring","{y}","{y}","{j}","{s}","20{i}","{a}","Number","{d}"',
        "Under 1 year|1 year|2 years|3 years and over|All ages",
    ),
    "sexes in brackets": table(
        "Year,Age,Deaths (total),Deaths (men),Deaths (women)", "{y},{a},{ds[2]},{ds[0]},{ds[1]}"
    ),
    "ages in Japanese": table("year,sex,age,deaths", "{y},{s},{a},{d}", "0歳|1歳|2歳|3歳以上"),
    "footnotes on labels and counts": table(
        "year;sex;age;deaths", "{y};{s};{a};{d} 1)", "0 (a)|1|2|3+(b)", "Males(a)|Females [note 2]"
    ),
    "a yearbook's two panels": workbook(
        **{
            str(year): f"Deaths {year}\nAge;Males;Females;Age;Males;Females\n"
            + "\n".join(
                ";".join(f"{AGES.split('|')[a]};{DEATHS[0, a, y]};{DEATHS[1, a, y]}" for a in ages)
                for ages in ((0, 2), (1, 3))
            )
            for y, year in enumerate(YEARS)
        }
    ),
    "a part of an age": table("year,sex,age,deaths", "{y},{s},{a},{d}")
    + "\n2021,Female,of which under 1 month,5",
    **{
        f"sexes as {pair}": table(f"Deaths\nyear;age;{pair}", "{y};{a};{ds[0]};{ds[1]}")
        for pair in ("H;F", "H;M", "M;V", "M;K", "m;w")
    },
}
OF_PEOPLE = {
    "ONS, years in names": table(
        "ladcode21,laname21,country,sex,age,population_2020,population_2021",
        "E06000001,Hartlepool,E,{s},{a},{py[0]},{py[1]}",
        sexes="M|F",
    ),
    "ONS, mid-years": table(
        "Population estimates\nSex,Age,Mid-2021,Mid-2020", '{s},{a},"{py[1]:,}","{py[0]:,}"'
    ),
    "GENESIS, dates over sexes": table(
        "GENESIS-Tabelle: 12411-0006\nBevölkerung: Deutschland, Stichtag, Altersjahre,;;;;\n"
        "Geschlecht;;;;\nBevölkerungsstand (Anzahl);;;;\n;Stichtag;;;\n;31.12.2020;;31.12.2021;\n"
        ";männlich;weiblich;männlich;weiblich",
        "{a};{psy[0][0]};{psy[1][0]};{psy[0][1]};{psy[1][1]}",
        "unter 1 Jahr|1-Jährige|2-Jährige|3 Jahre und mehr|Insgesamt",
        foot="__________\n© Statistisches Bundesamt (Destatis), 2023\nStand: 03.05.2023 / 10:00:00",
    ),
    "INSEE, a sheet for each year": workbook(
        **{
            str(year): table(
                f"Population totale par sexe et âge au 1er janvier {year}, France\n"
                "Mis à jour : janvier 2023\n;\nAnnée de naissance;Âge révolu;Nombre d'hommes;"
                "Nombre de femmes;Ensemble",
                f"201{{i}};{{a}};{{psy[0][{y}]}};{{psy[1][{y}]}};{{psy[2][{y}]}}",
                "0|1|2|3 ou plus",
            )
            for y, year in enumerate(YEARS)
        }
    ),
    "ISTAT, by marital status": table(
        '"Popolazione residente per età, sesso e stato civile al 1° gennaio"\nAnno;Età;Celibi;'
        "Coniugati;Totale maschi;Nubili;Coniugate;Totale femmine;Totale",
        "{y};{a};{ps[0]};0;{ps[0]};{ps[1]};0;{ps[1]};{ps[2]}",
    ),
    "Statistics Denmark, no headers": table(
        '"Population 1. January by sex, age and time"\n"Units: number"\n\n" "," ","2020","2021"',
        '"{s}","{a}",{py[0]},{py[1]}',
        "0 years|1 year|2 years|3 years and over|Age, total",
        "Men|Women",
    ),
    "Statistics Denmark, quarters": table(
        "OMRÅDE;KØN;ALDER;TID;INDHOLD",
        "Hele landet;{s};{a};{y}K1;{p}",
        sexes="Mænd|Kvinder",
    ),
    "Statistics Finland, 31 December": table(
        '"Sex";"Age";"2020 Population 31 Dec";"2021 Population 31 Dec"',
        '"{s}";"{a}";{py[0]};{py[1]}',
    ),
    "ABS, a time series": "\n".join(
        [
            ","
            + ",".join(
                f"Estimated Resident Population ;  {s} ;  {a} ;"
                for s in ("Male", "Female")
                for a in ("0", "1", "2", "3 and over")
            ),
            "Unit" + ",Persons" * 8,
            "Series Type" + ",Original" * 8,
            *(f"Jun-{y},{','.join(map(str, PEOPLE[..., y - 2020].ravel()))}" for y in YEARS),
        ]
    ),
    "Stats NZ": "Estimated Resident Population by Age and Sex (1991+) (Annual-Jun)\n"
    ",Male,,,,Female,,,\n"
    + ",0 Years,1 Year,2 Years,3 Years and Over" * 2
    + "".join(f"\n{y},{','.join(map(str, PEOPLE[..., y - 2020].ravel()))}" for y in YEARS)
    + "\nTable information:\nUnits:\nNumber, Magnitude = Units",
    "UNdata": table(
        '"Country or Area","Year","Area","Sex","Age","Record Type","Reliability","Source Year",'
        '"Value","Value Footnotes"',
        '"Utopia","{y}","Total","{s}","{a}","Estimate - de jure","Final figure","2023","{p}","1"\n'
        '"Utopia","{y}","Urban","{s}","{a}","Estimate - de jure","Final figure","2023","{d}",""',
        "0|1|2|3 +|Total",
        "Male|Female|Both Sexes",
        '\n"footnoteSeqID","Footnote"\n"1","Data refer to resident population."',
    ),
    "HMD, populations": table(
        "Utopia, Population size (abridged)\tLast modified: 03 May 2023;  Methods Protocol: v6 "
        "(2017)\n\n  Year   Age    Female     Male    Total",
        "  {y}   {a}    {ps[1]}.00   {ps[0]}.00   {ps[2]}.00",
    ),
    "WPP, sexes in names": table(
        "LocID,Location,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,"
        "PopTotal",
        "4,Utopia,Medium,{y},{y}.5,{a},{i},1,{ps[0]},{ps[1]},{ps[2]}",
    ),
    "Statistik Austria": table(
        "Bevölkerung im Jahresdurchschnitt\nJahr;Alter;Männer;Frauen;Männer und Frauen",
        "{y};{a};{ps[0]};{ps[1]};{ps[2]}",
        "bis unter 1 Jahr|1 bis unter 2 Jahre|2 bis unter 3 Jahre|3 Jahre und älter",
    ),
    "US Census": table(
        "SEX,AGE,ESTIMATESBASE2020,POPESTIMATE2020,POPESTIMATE2021",
        "{s},{a},{dy[0]},{py[0]},{py[1]}",
    ),
}
PLAIN_DEATHS = table("year,sex,age,deaths", "{y},{s},{a},{d}")
PLAIN_PEOPLE = table("year,sex,age,exposure", "{y},{s},{a},{p}")
