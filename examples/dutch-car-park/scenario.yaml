# An office car park in Utrecht on a May day: six 11 kW charge points on a connection that cannot grow.
# The data is made up, and the prices are illustrative.
start: 2026-05-12T07:00:00+02:00
period_minutes: 60
periods: 12
sites:
  - id: car-park
    timezone: Europe/Amsterdam
    import_limit_kw: 35
    groups:
      - {id: far-row, resources: [bay-4, bay-5, bay-6], import_limit_kw: 17}
    tariff:
      buy_price: &day-ahead [0.13, 0.12, 0.09, 0.05, 0.02, -0.01, -0.02, 0.0, 0.03, 0.07, 0.11, 0.15]
      sell_price: *day-ahead
      energy_tax: 0.04
    resources:
      - {id: office, type: load, forecast_kw: [8, 13, 15, 15, 16, 16, 15, 15, 14, 13, 10, 7]}
      - {id: canopy, type: generator, forecast_kw: [1, 3, 6, 9, 11, 12, 13, 12, 10, 8, 5, 2]}
      - &bay
        id: bay-1
        type: ev
        control: interruptible
        max_kw: 11
        min_kw: 4.2
        sessions: [{arrival: 2026-05-12T08:00:00+02:00, departure: 2026-05-12T17:00:00+02:00, energy_kwh: 35}]
      - <<: *bay
        id: bay-2
        sessions: [{arrival: 2026-05-12T08:00:00+02:00, departure: 2026-05-12T11:00:00+02:00, energy_kwh: 20}]
      - <<: *bay
        id: bay-3
        sessions: [{arrival: 2026-05-12T09:00:00+02:00, departure: 2026-05-12T18:00:00+02:00, energy_kwh: 28}]
      - <<: *bay
        id: bay-4
        sessions: [{arrival: 2026-05-12T08:00:00+02:00, departure: 2026-05-12T16:00:00+02:00, energy_kwh: 40}]
      - <<: *bay
        id: bay-5
        sessions: [{arrival: 2026-05-12T09:00:00+02:00, departure: 2026-05-12T17:00:00+02:00, energy_kwh: 25}]
      - <<: *bay
        id: bay-6
        sessions: [{arrival: 2026-05-12T09:00:00+02:00, departure: 2026-05-12T18:00:00+02:00, energy_kwh: 30}]
