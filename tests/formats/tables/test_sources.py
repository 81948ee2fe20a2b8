"""Known sources, in made-up rows of their layouts."""

import pytest

from tests.support.tables import read, refusal, run, starts

SIBLINGS = {
    "SMARD export": [
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions\n"
        "Apr 3, 2026 1:00 PM;Apr 3, 2026 2:00 PM;1.50\nApr 3, 2026 2:00 PM;Apr 3, 2026 3:00 PM;2.50",
        "Datum;Anfang;Ende;Germany/Luxembourg [€/MWh] Originalauflösungen\n"
        "03.04.2026;13:00;14:00;1,5\n03.04.2026;14:00;15:00;2,5",
    ],
    "ENTSO-E export": [
        "MTU (UTC),Day-ahead Price [EUR/MWh],Currency,BZN|NL\n"
        "03.04.2026 11:00 - 03.04.2026 12:00,1.5,EUR\n03.04.2026 12:00 - 03.04.2026 13:00,2.5,EUR",
        "MTU (EET/EEST),Area,Sequence,Day-ahead Price (EUR/MWh)\n"
        "03/04/2026 14:00:00 - 03/04/2026 15:00:00,BZN|FI,Without Sequence,1.5\n"
        "03/04/2026 15:00:00 - 03/04/2026 16:00:00,BZN|FI,Without Sequence,2.5",
        "Time (CET/CEST),Day-ahead Total Load Forecast [MW] - BZN|NL,Actual Total Load [MW] - BZN|NL\n"
        "03.04.2026 13:00 - 03.04.2026 14:00,1.5,-\n03.04.2026 14:00 - 03.04.2026 15:00,2.5,N/A",
    ],
    "Nord Pool export": [
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR)\n"
        "03.04.2026 13:00:00;03.04.2026 14:00:00;1.5\n03.04.2026 14:00:00;03.04.2026 15:00:00;2.5",
        "Elspot Prices in EUR/MWh;;\n;Hours;SE3\n03-04-2026;13\xa0-\xa014;1,5\n03-04-2026;14\xa0-\xa015;2,5",
    ],
    "TenneT export": [
        "Date,PTE,period_from,period_until,upward_incident_reserve,Consume,Regulation state\n"
        "04/03/2026,53,13:00,14:00,,1.5,\n04/03/2026,57,14:00,15:00,1,2.5,",
    ],
    "Fluvius export": [
        "Du (date);De (heure);Au (date);À (heure);Code EAN;Registre;Volume;Unité\n"
        "03/04/2026;13:00:00;03/04/2026;14:00:00;1;Prélèvement jour;1,500;kWh\n"
        "03/04/2026;14:00:00;03/04/2026;15:00:00;1;Prélèvement nuit;2,500;kWh",
    ],
    "Spanish distributor's export": [
        "cups;fecha;hora;consumo_kWh;metodoObtencion;energiaVertida_kWh\n"
        "ES01;2026/04/03;14:00;1,500;Real;\nES01;2026/04/03;15:00;2,500;Real;",
        "CUPS;Fecha;Hora;AE_kWh;REAL/ESTIMADO\nES01;03/04/2026;14;1.500;R\nES01;03/04/2026;15;2.500;R",
    ],
    "Enedis export": [
        "Identifiant PRM;Date de début;Date de fin;Grandeur métier;Unité;Horodate;Valeur;Pas\n"
        "11111111111111;2026-04-01;2026-04-09;Consommation;W;2026-04-03 14:00:00;1.5;PT60M\n"
        "11111111111111;2026-04-01;2026-04-09;Consommation;W;2026-04-03 15:00:00;2.5;PT60M",
    ],
}
NAMED = {
    "SMARD export": ("germany/luxembourg", "EUR/MWh"),
    "Nord Pool export": ("se3", "EUR/MWh"),
    "TenneT export": ("shortage", "EUR/MWh"),
    "Fluvius export": ("import", "kWh"),
    "Spanish distributor's export": ("import", "kWh"),
    "Enedis export": ("import", "W"),
}


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(("source", "text"), [(source, text) for source, texts in SIBLINGS.items() for text in texts])
def test_a_known_source_needs_no_options(source, text, case):
    contents = read(case(text))
    (series,) = contents.series
    assert (contents.source, run(series)) == (source, ("2026-04-03 11:00", 60, [1.5, 2.5]))
    if source in NAMED:
        assert (series.name.lower(), series.unit) == NAMED[source]


def test_a_presumed_zone_yields_to_the_option_and_a_written_one_does_not():
    assert starts(read(SIBLINGS["SMARD export"][0], timezone="UTC").series[0])[0] == "2026-04-03 13:00"
    assert starts(read(SIBLINGS["ENTSO-E export"][0], timezone="Asia/Tokyo").series[0])[0] == "2026-04-03 11:00"


def test_a_usual_date_order_is_not_presumed_of_dates_saved_again():
    assert refusal(SIBLINGS["Spanish distributor's export"][1].replace("03/04", "4/3")).field == "date_order"


def test_tariff_columns_are_added_up_where_all_are_known():
    header = "Hour Start,Electricity 1 (Dutch Users: Low Tariff),Electricity 2 (Dutch Users: Normal Tariff),"
    header += "Electricity 1 Returned (Dutch Users: Low Tariff),Electricity 2 Returned (Dutch Users: Normal Tariff),Gas"
    contents = read(header, "2026-04-03T13:00+02:00,1,2,3,4,0.5", "2026-04-03T14:00+02:00,1,,0,0,0")
    assert [(series.name, series.unit, run(series)[2]) for series in contents.series] == [
        ("import", "kWh", [3, None]), ("export", "kWh", [7, 0]), ("gas", "m3", [0.5, 0]),
    ]  # fmt: skip


def test_a_history_is_a_register_only_in_a_unit_of_energy():
    lines = ["entity_id,state,last_changed"]
    for entity, states in (("sensor.meter", (5, 6, 8)), ("light.hall", ("on", "off", "on"))):
        lines += [f"{entity},{state},2026-04-03T1{hour}:00:00.000Z" for hour, state in enumerate(states)]
    assert refusal(*lines).field == "unit"
    for unit, expected in (("kWh", [1, 2]), ("W", [5, 6, 8])):
        (series,) = read(*lines, unit=unit).series
        assert (series.name, run(series)[2]) == ("sensor.meter", expected)
