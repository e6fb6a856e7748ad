"""The words with which people label a row of summaries."""

import re
import unicodedata
from enum import Enum


class Statistic(Enum):
    sum = "sum"
    mean = "mean"
    median = "median"
    minimum = "minimum"
    maximum = "maximum"
    sd = "standard deviation"
    variance = "variance"
    se = "standard error"
    count = "count"
    quartile = "quartile"
    range = "range"
    cv = "coefficient of variation"


USUAL_STATISTICS = tuple(Statistic)[:-3]
"""Rows are compared with these even without a label."""


_TOTAL = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|somme|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|razem|ogółem"
    "|celkem|összesen|yhteensä|toplam|jumlah|tổng(?: cộng)?|σύνολο|итого?|всего|сумма|разом|المجموع|الإجمالي|कुल"
    "|(?:ผล|ยอด)?รวม(?:ทั้งหมด|ทั้งสิ้น)?|[合总總小総][计計]|합계|총계|소계"
)
_MEAN = (
    "mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde?|średnia|průměr|átlag|keskiarvo|ortalama"
    "|medelvärde|gennemsnit|gjennomsnitt|rata rata|trung bình|среднее|المتوسط|(?:ค่า)?เฉลี่ย|平均[值値]?|평균"
)
_CERTAIN = {
    Statistic.sum: rf"(?:grand |sub ?|sous |column )?(?:{_TOTAL})(?: general| général| geral)?",
    Statistic.mean: rf"(?:grand |overall )?(?:{_MEAN})(?: sd| se| value)?",
    Statistic.sd: (
        "st(?:d|andard)? ?dev(?:iation)?|standardabweichung|écart type|desviación (?:estándar|típica)|desvio padrão"
        "|(?:ส่วน|ค่า)เบี่ยงเบนมาตรฐาน|標準偏差|标准差|표준 ?편차"
    ),
    Statistic.se: "st(?:d|andard)? ?err(?:or)?",
}
"""Labels that name nothing but a summary."""
_POSSIBLE = {
    Statistic.sum: "all|overall|suma|soma|somma|summa|som|i alt|Σ|σ|計",
    Statistic.mean: "m|media|média|medel|snitt|mittel|mw|x̄",
    Statistic.median: "median[ae]?|médiane|mdn|медиана|(?:ค่า)?มัธยฐาน|中央値|中位数",
    Statistic.minimum: "min|minimum|m[ií]nimo|lowest|мин(?:имум)?|(?:ค่า)?ต่ำสุด|最小[值値]?",
    Statistic.maximum: "max|maximum|m[aá]ximo|highest|макс(?:имум)?|(?:ค่า)?สูงสุด|最大[值値]?",
    Statistic.sd: "s ?d|s|std",
    Statistic.variance: "var|variance|varianz",
    Statistic.se: "s ?e|sem",
    Statistic.count: "n|count|anzahl|nombre|จำนวน",
    Statistic.quartile: "q[13]|(?:lower|upper|first|third|1st|3rd) (?:quartile|qu)|p[27]5|[27]5(?:%|th percentile)",
    Statistic.range: "range|iqr|พิสัย",
    Statistic.cv: "%? ?(?:cv|rsd) ?%?|coefficient of variation",
}
"""Labels that may also name an observation, as Max, SD and Media do. The numbers must agree with them."""
PART_OF_LABEL = rf"(?i)(?:^|[ (]|sub-?)(?:{_TOTAL}|{_MEAN})(?:$|[ :)])|^รวม"
"""Finds a total or a mean in a longer label, such as "North total"."""


def certain_label(cell: str) -> Statistic | None:
    return _look_up(cell, _CERTAIN)


def any_label(cell: str) -> Statistic | None:
    return _look_up(cell, _CERTAIN) or _look_up(cell, _POSSIBLE)


def _look_up(cell: str, labels: dict[Statistic, str]) -> Statistic | None:
    plain = re.sub(r"\(.*\)|[-.:：=_*±\s]+", " ", unicodedata.normalize("NFC", cell).lower())
    plain = " ".join(plain.split())
    return next((statistic for statistic, pattern in labels.items() if re.fullmatch(pattern, plain)), None)
