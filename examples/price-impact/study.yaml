# How many home batteries does an island's market pay for? The data is made up, by make_data.py.
kind: price_impact
start: 2026-04-06T00:00:00+02:00
end: 2026-04-09T00:00:00+02:00
demand: {file: cluster.csv, column: demand, unit: kW}
wind: {file: cluster.csv, column: wind, unit: kW}
solar: {file: cluster.csv, column: solar, unit: kW}
price_curve: {kind: merit_order}
battery: {capacity_kwh: 10, charge_kw: 5, discharge_kw: 5, charge_cost: 0.002}
fleet_sizes: [5, 20, 80]
reruns: 6
