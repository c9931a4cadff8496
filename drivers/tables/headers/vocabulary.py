"""The words that crews and loggers put in headers, each reduced to the term that it stands for."""

import re
import unicodedata
from difflib import get_close_matches
from functools import lru_cache

# Each term, and its spellings: English and its abbreviations, then German, Dutch, Nordic, Romance, Greek and others.
# A spelling that is listed under several terms stands for all of them. "-" marks words that say nothing.
_SPELLINGS = {
    "-": """avg av ave average averaged mean daily day days noon report reported reporting rep ship ships vessel vsl of
        the in at by on per to from for and over thru through since last today todays actual act measured meas value
        val reading indication indicated indicator sensor meter m mtr mtrs metres meters t d no nr number n deg degs
        degrees degree c degc oc ft feet cm mm dm rad x 24 10 h present corrected calc calculated weather wx de da do
        del la el di du des der die das uber durch genom door sobre sur media medio moyenne mittel gem snitt diario
        dia tag net used qty quantity period v s kg kgs kgh l ltr ltrs litres liters cbm lph tpd mtpd nav this prev
        previous covered travelled traveled""",
    "date": """date dated dt datum dato data fecha tarih tanggal datetime timestamp stamp tidpunkt tidspunkt zeitpunkt
        zeitstempel epoch дата ημερομηνια 日期 日付 날짜 일자""",
    "time": "time zeit uhrzeit tid tijd hora heure ora tempo tiempo temps время 时间 時間 時刻 시간",
    "utc": "utc gmt zulu",
    "local": "lt local smt",
    "start": "start departure dep begin beginning commenced",
    "end": "end ending",
    "hours": """hours hour hrs hr hh hhmm stunden std timer timmar uren horas heures ore duration elapsed dauer часы
        часов ωρες 小时""",
    "minutes": "min mins minutes",
    "steaming": """steaming steam stm stmd stmg stmng steamed underway uw way sailing sailed
        passage propelling run running
        runtime fahrzeit gangtid vaartijd navegacion navegacao navegadas navegada navigation marche seetid ходовые
        航行 航海 항해""",
    "full": "full fullspeed",
    "under": "under",
    "speed": """speed spd sp velocity vel geschwindigkeit geschw fahrt fart hastighet hastighed snelheid vaart
        velocidad velocidade vitesse velocita hiz stw sog скорость ταχυτητα 航速 速度 速力 선속 속력 风速 風速""",
    "knots": "kn kt kts knot knots knts knoten knop nudos nos noeuds kmh kph mph",
    "ms": "ms mps",
    "log": "log logged stw dtw ltw lw doppler logg logge corredera loch лаг 对水 対水",
    "water": "water wtr sw seawater wasser vann vatten vand agua eau acqua воды 海水",
    "ground": """ground gnd grd og sog dog gps dgps gnss vg obs observed obsd obsv good dmg smg grund grunn grond fondo
        fundo fond observada 对地 対地""",
    "made": "made",
    "distance": """distance dist dis dst miles mile mls nm nmi km dmg dtw dog distanz strecke etmal distanse distans
        afstand distancia distanza millas milhas milles mesafe sm расстояние αποσταση 航程 距离 距離 거리""",
    "engine": """me main engine engines eng engn mcr motor hm hauptmaschine maschine hovedmotor huvudmaskin hoofdmotor
        mcp mp moteur motore principal principale propulsion гд 主机 主機 주기""",
    "shaft": "shaft shp welle wellen aksel axel eje eixo arbre delivered 轴 軸",
    "propeller": "propeller prop helice",
    "rpm": """rpm revs rev revolutions revolution drehzahl upm turtall varvtal toerental omdrejninger revoluciones
        rotacao tours giri devir обороты στροφες 转速 回転数""",
    "torque": "torque torq trq drehmoment dreiemoment koppel couple knm 扭矩",
    "thrust": "thrust schub",
    "power": """power pwr kw mw bhp shp hp ihp horsepower output leistung effekt vermogen potencia puissance potenza
        мощность ισχυς 功率 出力 출력""",
    "horse": "horse",
    "load": "load",
    "fuel": """fuel fo foc oil bunker bunkers kraftstoff brennstoff drivstoff bransle brandstof combustible combustivel
        carburant yakit топлива топливо 燃油 燃料 연료""",
    "consumed": """cons consumption consumptions consump consum consumed consp con conso foc fc burn burnt burned usage
        verbrauch forbruk forbrug forbrukning verbruik consumo consommation tuketim
        расход καταναλωση 消耗 油耗 消費 소모""",
    "grade": """hfo hsfo hshfo lsfo lshfo vlsfo ulsfo vlsf ifo lfo mfo mdo mgo lsmgo lsmdo ulsmgo lsgo ulsd hs ls vls
        diesel gasoil bio biofuel heavy rmg dma 380 180 biodiesel bioblend blend fame ucome hvo gtl ulsgo lsdo ulsdo
        hsmgo ulsmdo vlsifo lsifo hsifo lsmfo hsd rme rmd dmb dmz residual distillate""",
    "other_fuel": "lng lbg lpg methanol meoh bog",
    "rate": "rate flow mass",
    "supply": "supply inlet",
    "return": "return outlet",
    "tonnes": "mt mts ton tons tonne tonnes",
    "total": "total tot ttl all sum gesamt totalt totaal",
    "wind": "wind winds wnd vind viento vento vent ruzgar tws twd twa aws awa ветер ветра ανεμος 风 風 풍 风速 風速",
    "force": """force bft bf bn bfort beaufort scale starke styrke styrka kracht fuerza forca forza
        сила 风力 風力 力 级""",
    "direction": """direction dir dirn drn angle ang richtung retning riktning richting direccion direcao direzione twd
        twa awa направление 向""",
    "true": "true tws twd twa abs absolute sann",
    "relative": "rel relative relativ relativa app apparent aws awa twa bow",
    "sea": "sea seas see seegang sjo zee mar mer mare",
    "wave": "wave waves douglas wellenhohe bolge vag golf ola olas oleaje onda hsig swh tz tp 浪 波",
    "swell": "swell swl dunung donning deining houle 涌",
    "height": "height ht hgt hight sig significant hsig swh hohe hoyde hojd hoogte altura hauteur 高",
    "state": "state douglas dss seegang estado etat condition",
    "wave_period": "tz tp",
    "draught": """draft drafts draught draughts drft dft tiefgang dypgang djupgaende dybgang diepgang calado calados
        tirant pescaggio tf ta tm df
        dfwd daft tfwd taft осадка βυθισμα 吃水 喫水 흘수""",
    "fwd": "f fwd fore forward fw ford fa tf df dfwd tfwd vorn vorne forut voor proa avant prua нос 艏 船首",
    "aft": """a aft after astern stern fa ta daft taft achtern hinten akter agter achter popa re
        arriere poppa корма 艉 船尾""",
    "mid": "mid midship midships middle amidships tm mitte",
    "displacement": """displacement displ disp displt verdrangung deplasement deplacement desplazamiento deslocamento
        водоизмещение 排水量""",
    "slip": "slip slipp resbalamiento recul 滑失",
    "percent": "pct percent percentage",
    "heading": "heading hdg hdt head gyro stavad",
    "course": "course crs cse co cog cmg kurs koers rumbo rumo cap steered курс 航向",
    "rudder": "rudder rud ruder ror timon",
    "pitch": "pitch",
    "depth": "depth tiefe dybde djup profundidad 水深",
    "latitude": "lat latitude latitud breite",
    "longitude": "lon long longitude longitud lange",
    "position": "position pos posn",
    "temperature": "temp temperature temperatur temperatura tmp sst swt 温度",
    "air": "air ambient amb outside luft aire atm atmospheric",
    "pressure": "pressure press baro barometer barometric hpa mbar mb",
    "port": "port ps prt bb babord",
    "stbd": "stbd starboard stb sb styrbord",
    "remarks": """remark remarks rmk rmks comment comments note notes bemerkung bemerkungen merknad merknader kommentar
        anmarkning opmerking opmerkingen observaciones observacoes remarques примечания 备注 備考 비고""",
    "1": "1",
    "2": "2",
    # What is planned, or is an extreme or a running total, is never a report's measurement.
    "not_measured": """ordered order orders instructed instr cp charter chartered party warranted contract contractual
        target required req reqd planned plan expected estimated est eta etd etb ets design rated nominal limit allowed
        setpoint set command cmd demand max maximum minimum peak gust gusts dev deviation diff difference delta loss
        error ratio quotient index trial model predicted forecast reference ref baseline theoretical theo theor eco
        cum cumul cumulative accumulated accum acc voyage voy counter totalizer totaliser odometer ytd mtd cosp go dtg
        togo remaining remain rem rob balance stock left next bunkered received rcvd recd supplied lifted price cost
        specific sfoc sfc kwh mwh energy valid flag status 100 1000 000 arrival summer scantling""",
    # Other machinery, other fluids, and time that is not spent under way.
    "other_subject": """ae aux auxiliary auxiliaries dg dgs ge gen gens genset generator generators mca hilfsdiesel hd
        hjelpemotor boiler boilers boil blr kessel kjel caldera caldeira igg ig igs incinerator heating tc turbo
        turbocharger charger pump fan thruster bt hotel hotell reefer sg pto cyl cylinder lo lub lube luboil cylo
        fresh fwg sludge slop cooling cool jacket exhaust exh scav room cargo ballast tank tanks anchor anchorage
        anchored drifting stoppage stop stopped stops idle berth harbour harbor manoeuvring maneuvering manoeuvre
        manv man delay offhire off current curr cur tide voltage ice density viscosity sulphur sulfur length
        slow stream frequency trim zone co2 3 4 辅机 副机 锅炉""",
}

_TERMS: dict[str, set[str]] = {}
for _term, _words in _SPELLINGS.items():
    for _word in _words.split():
        _TERMS.setdefault(unicodedata.normalize("NFKD", _word), set()).add(_term)

# Phrases that mean something other than their words do.
_PHRASES = [
    (re.compile(pattern), words)
    for pattern, words in (
        (r"\b(?:in|at) port\b", "berth"),
        (r"\bport (?=cons|hours|hrs|time|stay)", "berth "),
        (r"(?<=draft )for\b|(?<=draught )for\b|\bfor(?= dra)", "fwd"),
        (r"\bair dra\w+|\bco 2\b", "cargo"),
        (r"\b(?:d ?o|g ?o) (?=cons|mt\b|t\b)|(?<=\bme )(?:do|go)\b|(?<=cons )(?:do|go)\b", "mgo "),
        (r"\bfull (?:speed|spd)\b|\bsea speed(?= dist)", "fullspeed"),
        (r"^hs\b(?! ?fo)", "hsig"),
        (r"\b(?<=wave )hs\b|\b(?<=swell )hs\b", "height"),
        (r"\bwave period\b|\bsea period\b", "tz"),
        (r"\bswell period\b", "swell tz"),
        (r"\bb (?:7|[1-9][05]|24|100)\b", "bio"),
        (r"\bm 3\b", "cbm"),
        (r"\b(?:rev|revs|r|1|u) min\b", "rpm"),
        (r"\b[01] (?:12|9|360)\b", ""),
        (r"^data$", "date"),
        (r"\bdata\b(?! hora)", ""),
        (r"\bd eau\b", ""),
        (r"\b(?:sst|swt)\b", "water temp"),
        (r"\bprop\w* (?=h(?:ou)?rs|time)", "steaming "),
        (r"\bdays? (?:s )?run\b", "distance"),
        (r"\bkn m\b", "knm"),
        (r"\b0 [15]0? pct\b", ""),
        (r"\bb fort\b|(?<=wind )[fb]$", "bft"),
        (r"(?:(?<=wind )|(?<=wave )|(?<=waves )|(?<=swell ))from\b", "direction"),
        (r"(?:(?<=dir )|(?<=direction )|(?<=speed ))r\b", "relative"),
        (r"^da(?: m)?$", "daft"),
        (r"^min\b", "minimum"),
    )
]
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_INITIALS = re.compile(r"(?<![^\W_])[^\W\d_](?:[/.][^\W\d_])+(?![^\W\d_])")
_LONG_WORDS = [word for word in _TERMS if len(word) >= 6]
_LONGEST_HEADER = 120


def _words_of(header: str) -> list[str]:
    text = unicodedata.normalize("NFKD", _CAMEL_CASE.sub(" ", header).replace("%", " pct ").casefold())
    text = "".join(char for char in text if not unicodedata.combining(char)).replace("ø", "o").replace("æ", "ae")
    text = _INITIALS.sub(lambda found: re.sub(r"\W", "", found[0]), re.sub(r"\bt/([dh])\b", r"t \1", text))
    text = " ".join(re.findall(r"\d+|[^\W\d_]+", text))
    for phrase, words in _PHRASES:
        text = phrase.sub(words, text)
    return text.split()


def _parts(word: str) -> list[str] | None:
    """The known words that a compound such as "speedlog" or "vindriktning" is made of, or None."""
    if word in _TERMS:
        return [word]
    for cut in range(len(word) - 1, 0, -1):
        first, rest = word[:cut], word[cut:]
        if first in _TERMS and _may_be_a_part(first) and (parts := _parts(rest)) and _may_be_a_part(parts[0]):
            return [first, *parts]
    return None


def _may_be_a_part(word: str) -> bool:
    return len(word) > 2 or word in ("me", "ae", "fo") or not word.isascii()


@lru_cache(maxsize=4096)
def _terms_of(word: str) -> frozenset[str] | None:
    parts = _parts(word) if len(word) <= 32 else None
    if not parts and len(word) >= 6:
        parts = [near for near in get_close_matches(word, _LONG_WORDS, 1, 0.86) if near[0] == word[0]]
    return frozenset(term for part in parts for term in _TERMS[part]) if parts else None


def terms_in(header: str) -> tuple[frozenset[str], int]:
    """The terms that a header's words stand for, and how many of its words are not known."""
    found = [_terms_of(word) for word in _words_of(header[:_LONGEST_HEADER])]
    return frozenset(term for terms in found for term in terms or ()) - {"-"}, found.count(None)
