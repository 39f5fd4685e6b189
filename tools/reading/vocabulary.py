"""A column is known by these words. Most patterns match a name without its case, accents and punctuation."""

import re

LOAD_WORD = (
    "load|demand|power|consumption|usage|energy|(netz)?last|(wirk)?leistung|verbrauch|vermogen|verbruik|puissance"
    "|consommation|charge|demanda|consumo|potencia|potenza|carga|carico|forbru[kg]|forbrukning|kulutus|zuzycie"
)
# A name counts only if all of it fits: "oil temperature" is not the weather, nor "wind generation" the wind.
QUALIFIERS = "(total|net|active|actual|real|system|site|grid|feeder|mean|avg|average|measured|electric(al|ity)?)*"
LOAD_NAME = re.compile(f"{QUALIFIERS}({LOAD_WORD}){QUALIFIERS}")
NOT_LOAD = re.compile(
    "pressure|price|preis|prijs|prix|precio|prezzo|cost|kosten|voltage|frequency|cloud|direction|dewpoint|latitude"
    "|longitude|powerfactor|cosphi"
)
# These count only in a name that has no unit of load.
VOLTS_OR_COUNT = re.compile(
    "volts?|(netz)?spannung|spanning|(netz?)?fre(qu|kv|cu)en(z|s|ce|tie|za|cia)|count|meters|devices|customers|anzahl"
    "|aantal"
)
CURRENT_WORD = re.compile(
    "currents?|amps?|amperes|amperage|stromstarke|(last|phasen)strom|stroomsterkte|courant|corri?ente|intensi(te|dad)"
    "|prad|i[labc]"
)
CURRENT_SYMBOL = re.compile(
    r"(^|[_.])I$|L[123][ _]A$|^Stroo?m[ _]?L[123]|(?i:(?<![a-zåäö])ström(?![a-zåäö]))"  # German Strom is power
    r"|(^I[ _.]?[ABCRSTYabcrsty]|(?<![a-zA-Z\d])I[ _.]?(L?[123]|(?i:avg|mean|rms|max|ph)))(?![a-zA-Z\d])"
)
OTHER_SYMBOL = re.compile(
    r"[(\[_]k?V[)\]]?$|^(kV|Hz|PF|[UV][ _]?(rms|avg|L[123]|ab|bc|ca)|(?i:tensi[oó]ne?|tens[aã]o))(?![a-zA-Z])"
)
PLAIN_VALUE = re.compile("(read|mess|meet)?(values?|werte?|waarde)|state|reading|y|valeur|valore?|verdi|varde")

EXPORT = re.compile(
    r"export|inje[ck]t|inyec|einspeis|feed.?in|return|terug|surplus|vertid|exced|immess|received|to.?grid|grid.?out"
    r"|(?<![\d.])2\.[789]\.\d|(?<![a-z])([ap]-|-[ap]|as)(?![a-z0-9])"
)
IMPORT = re.compile(
    r"import|afname|bezug|bezogen|soutir|prelev|purchas|from.?grid|grid.?in(?![a-z])|(?<!terug)levering|delivered"
    r"|(?<![\d.])1\.[789]\.\d|(?<![a-z])([ap]\+|\+[ap]|ae)(?![a-z0-9])"
)
NO_TERM = re.compile(
    r"forecast|prognos|adjusted|imputed|reactive|blind|varh?\b|compensation|(?<![a-z])m(in|ax)(?![a-z])"
    r"|^[uv][ _]?\d\d?n?$"  # likely volts, although R gives such names to any column
)
TARIFF = re.compile(
    r"t|tarie?ff?|rate|ht|nt|hp|hc|dag|nacht|day|night|tag|jour|nuit|(on|off|mid)?peak|on|off|mid|shoulder|dal|piek"
    r"|normaal|hoog|laag|high|low|(hoch|nieder)tarif|pleines|creuses|punta|llano|valle"
)
PHASE = re.compile(r"l|[abcrs]|phase|fase|ph")
THREE_PHASES = ("123", "abc", "rst", "ryb", "uvw", ("red", "yellow", "blue"), ("red", "white", "blue"))
FEEDER_NUMBER = re.compile(r"(feeder|way|circuit|cable|abgang|trafo|transformer|\b(f|tx?))[\W_]*$")  # stands before it

UNIT_NAME = re.compile(
    "(eng(ineering)?|measurement|value|reading|energy|power|consumption|usage)?units?(s?ofmeasure(ment)?|name|type|symbol)?|uom|(mass|mess)?einheit"
    "|(meet)?eenheid|unite(demesure)?|unidade?(demedida)?|unita(dimisura)?|(male|mat)?enhe[td]|yksikko(tyyppi)?|jednos?tka"
)
QUALITY_NAME = re.compile("(data)?quality|status|validity")
SERIES_NAME = re.compile(
    r"(entity|site|meter|region|zone|(sub)?station|feeder|sensor|device|channel|point|customer|location|statistic)"
    r"(id|name|no|number|code)?|tag(name|id)?|id|name|nmi|mpan|ean|variable|parameter|series|metric|field|signal|topic"
)
ID_WORD = re.compile(
    r"id|no|nr|.*(number|nummer)|numero|serial|account|code|version|table|type|year|channel|length|duration|interval"
    r"|resolution|multiplier|factor"
)

TIME_NAME = re.compile(
    ".*(time|date|stamp|datum|zeit|tijd|fecha|epoch|utc|yymmdd).*|ts|ds|t|day|tag|data|start|last.*ed"
)
DATE_PART_NAMES = {
    "year": re.compile("year|yyyy|yr|jahr|jaar|annee|ano"),
    "month": re.compile("month|mm|mo|monat|maand|mois|mes"),
    "day": re.compile("day|dd|dy|tag|dag|jour|dia"),
}
PERIOD_NAME = re.compile(
    r"(settlement|trading|delivery)?(period|interval|hour|halfhour|hr|hh|he|sp|time)(ending|beginning|ofday|id|no)?"
    r"|stunde|uur|heure|hora|ora|periodo"
)
MINUTE_NAME = re.compile("minutes?|min|minuut|minuto")
ISSUED_NAME = re.compile("(forecast|time)?(of)?issued?(at|on|date|time|datetime|timestamp)?(utc|gmt)?")
# Dates of the file's making, not of the reading.
BOOKKEEPING = {"created", "updated", "received", "issued", "origin", "published", "modified", "revision", "exported"}

WEATHER_LABELS = {
    name: re.compile(f"(mean|avg|average|forecast)?({pattern})(at)?(2m|10m)?(mean|avg|average|forecast)?")
    for name, pattern in {
        "temperature": "(air|ambient|outdoor|outside|drybulb|luft|aussen)?temp(erature|eratur|eratuur|eratura)?(air)?"
        "|t2m|tair|tamb|drybulb",
        "radiation": "(global|solar|shortwave|globalhorizontal)?(radiation|irradiance|irradiation)|ghi|globalstrahlung",
        "wind": "wind(speed|spd|geschwindigkeit|snelheid)?|wspd|ws10m",
        "humidity": "(rel|relative)?humidity|rh|rhum|(relative)?luftfeuchte|luftfeuchtigkeit",
        "rain": "rain(fall)?|precip(itation)?|prcp|niederschlag|neerslag",
    }.items()
}
DISPATCH_NAMES = (re.compile(".*(dispatch|activat|curtail|abruf).*"), re.compile("amount|value|power|flex.*"))
SUBSTATION_NAME = re.compile("site(id|name)?|substation")
