"""The layout of a comparison of models."""

from jaxpower.display.tables.layout import Block, Definitions, ShownTable, figures, words
from jaxpower.display.tables.numbers import decimals, probability, significant
from jaxpower.display.tables.several import layout_facts
from jaxpower.display.tables.shared import data_facts, device_fact, explain
from jaxpower.display.tables.text import counted, short_names
from jaxpower.io.documents import CompareDocument, ModelRow


def compare_blocks(document: CompareDocument) -> list[Block]:
    rows = document["models"]
    names = short_names([row["model"] for row in rows])
    stub = [words("Model", names)]
    statuses = [row["status"] for row in rows]
    criteria = [
        figures("Log-likelihood", (decimals(row["log_likelihood"], 3) for row in rows)),
        figures("AIC", (decimals(row["aic"], 2) for row in rows)),
        figures("AICc", (decimals(row["aicc"], 2) for row in rows)),
        figures("BIC", (decimals(row["bic"], 2) for row in rows)),
        *([words("Status", statuses)] if set(statuses) != {"ok"} else []),
    ]
    blocks: list[Block] = [
        Definitions([*data_facts(document["data"]), *layout_facts(document.get("layout")), device_fact(document)]),
        ShownTable("Models, lowest AIC first", stub, criteria, explain(statuses)),
    ]
    fitted = []
    for name, row in zip(names, rows, strict=True):
        values = [f"{key} = {significant(v).value}" for key, v in row["parameters"].items() if v is not None]
        fitted.append((name, "; ".join(filter(None, [", ".join(values), row["reason"]]))))
    blocks.append(Definitions(fitted))
    tested = [place for place, row in enumerate(rows) if row["ks"] is not None or row["ad"] is not None]
    if tested:
        blocks.append(_tests(document, [rows[place] for place in tested], [names[place] for place in tested]))
    return blocks


def _tests(document: CompareDocument, rows: list[ModelRow], names: list[str]) -> ShownTable:
    ks, ad = "Kolmogorov-Smirnov", "Anderson-Darling"
    columns = [
        figures("KS", (decimals(row["ks"], 4) for row in rows), ks),
        figures("p", (probability(row["ks_p"]) for row in rows), ks),
        figures("p known", (probability(row["ks_p_known"]) for row in rows), ks),
        figures("AD", (decimals(row["ad"], 3) for row in rows), ad),
        figures("p", (probability(row["ad_p"]) for row in rows), ad),
    ]
    notes = [
        f"p: by a bootstrap of {counted(document['bootstrap'], 'refitted sample')}, seed {document['seed']}.",
        "p known: as if the parameters were known, which flatters a model fitted to the same data.",
    ]
    if not document["bootstrap"]:
        columns, notes = [column for column in columns if column.heading != "p"], notes[1:]
    return ShownTable("Goodness of fit", [words("Model", names)], columns, notes)
