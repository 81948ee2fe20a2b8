# How much PV and battery should a home with a monthly peak fee buy? The data is made up, by make_data.py.
# It is two months long, to keep it small, and the answer says so. Use a year for a real decision.
kind: sizing
discount_rate: 0.04
battery: {cost_per_kwh: 300, cost_per_kw: 150, lifetime_years: 15, upkeep_fraction: 0.01}
pv: {generator: roof, profile_kwp: 4, cost_per_kwp: 1100, lifetime_years: 25, max_kwp: 10}
map: {pv_kwp: [0, 3, 6], capacity_kwh: [0, 5, 10]}
scenario:
  start: 2026-03-01T00:00:00+01:00
  period_minutes: 60
  periods: 1463
  sites:
    - id: home
      timezone: Europe/Brussels
      import_limit_kw: 9.2
      tariff:
        buy_price: {file: home.csv, column: price, unit: EUR/MWh}
        sell_price: {file: home.csv, column: price, unit: EUR/MWh}
        energy_tax: 0.13
        vat: 0.06
        peaks: [{price_per_kw: 4, monthly: true}]
      resources:
        - {id: house, type: load, forecast_kw: {file: home.csv, column: load}}
        - {id: roof, type: generator, forecast_kw: {file: home.csv, column: pv}}
