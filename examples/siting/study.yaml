# A made-up village feeder. It sags on winter evenings, and the farm's PV lifts it too high in summer.
kind: siting
name: Batteries for the village feeder
network:
  base_kv: 0.4
  slack_bus: substation
  lines: {file: lines.csv}
  loads: {file: loads.csv}
  generators: {file: pv.csv}
period_minutes: 120
load_profile:
  - {weight: 90, values: [0.35, 0.3, 0.35, 0.6, 0.6, 0.55, 0.55, 0.55, 0.8, 1.0, 0.75, 0.45]} # winter
  - {weight: 185, values: [0.25, 0.25, 0.3, 0.45, 0.45, 0.4, 0.4, 0.4, 0.55, 0.7, 0.55, 0.35]} # spring and autumn
  - {weight: 90, values: [0.2, 0.2, 0.2, 0.3, 0.3, 0.25, 0.25, 0.25, 0.4, 0.5, 0.45, 0.3]} # summer
generation_profile:
  - [0, 0, 0, 0, 0.05, 0.15, 0.15, 0.05, 0, 0, 0, 0]
  - [0, 0, 0, 0.05, 0.3, 0.5, 0.5, 0.3, 0.05, 0, 0, 0]
  - [0, 0, 0.05, 0.25, 0.6, 0.9, 0.9, 0.6, 0.25, 0.05, 0, 0]
min_voltage_pu: 0.95
max_voltage_pu: 1.05
energy_price: 0.12
discount_rate: 0.04
battery: {cost_per_kwh: 350, cost_per_kw: 200, lifetime_years: 15, charge_efficiency: 0.95, discharge_efficiency: 0.95}
max_sites: 2
cost_per_site: 3000
hosting_capacity: {storage_kwh: 200, storage_kw: 60}
