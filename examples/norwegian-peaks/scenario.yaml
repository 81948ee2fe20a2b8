# A home near Oslo on a January day, whose grid fee follows the mean of the month's three highest daily peaks.
# The data is made up, and the prices are illustrative.
start: 2026-01-06T12:00:00+01:00
period_minutes: 60
periods: 24
sites:
  - id: oslo-home
    timezone: Europe/Oslo
    currency: NOK
    import_limit_kw: 15
    tariff:
      buy_price: [1.05, 1.02, 1.08, 1.21, 1.48, 1.62, 1.51, 1.30, 1.12, 1.01, 0.92, 0.84,
                  0.76, 0.71, 0.68, 0.67, 0.72, 0.85, 1.10, 1.45, 1.58, 1.36, 1.18, 1.09]
      grid_fee: [0.35, 0.35, 0.35, 0.35, 0.35, 0.35, 0.35, 0.35, 0.35, 0.35, 0.25, 0.25,
                 0.25, 0.25, 0.25, 0.25, 0.25, 0.25, 0.35, 0.35, 0.35, 0.35, 0.35, 0.35]
      vat: 0.25
      peaks:
        - price_per_kw: 40
          window_minutes: 60
          highest_days: 3
          earlier_days_kw: [5.2, 7.4, 6.0, 6.6, 4.9]
          so_far_kw: 4.1
    resources:
      - id: house
        type: load
        forecast_kw: [1.8, 1.7, 1.8, 2.3, 3.6, 4.4, 3.9, 3.2, 2.9, 2.6, 2.2, 1.8,
                      1.6, 1.5, 1.5, 1.5, 1.6, 1.9, 2.8, 3.5, 2.7, 2.0, 1.9, 1.8]
      - id: car
        type: ev
        control: interruptible
        max_kw: 7.4
        min_kw: 1.4
        sessions:
          - {arrival: 2026-01-06T17:00:00+01:00, departure: 2026-01-07T07:00:00+01:00, energy_kwh: 30}
