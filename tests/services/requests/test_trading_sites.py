from tests.support.loop import jump_to
from tests.support.stored import plan_now


def test_an_order_holds_however_well_imbalance_pays(street, runtime):
    prices = street.series("imbalance", [0.3] * 6, "EUR/kWh")
    meter = street.series("meter", [6] * 3, kind="readings")
    terms = {"shortage_price": prices, "surplus_price": prices}
    street.home("ada", imbalance=terms, meter=meter, trading={"levels": ["intra_hour", "real_time"]})
    plan_now(street.client, "ada")
    street.zone(sites=["ada"])
    order = street.act(street.ask(min_kw=4), "order")
    street.series("imbalance", [0.3, -5, 0.3, 0.3, 0.3, 0.3], "EUR/kWh")

    for time in ("08:59:40", "09:01", "09:05"):
        jump_to(runtime, time)
        assert street.power(max(time, "09:00"), "ada") == [2]
    assert plan_now(street.client, "ada")["sites"][0]["grid_kw"][0] == 2

    street.act(order, "cancel")
    jump_to(runtime, "09:16")
    assert street.power("09:16", "ada") == [11]
