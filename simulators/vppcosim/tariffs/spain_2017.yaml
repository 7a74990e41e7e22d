# Spain's six-period high-voltage access tariff in 2017, and a pass-through supply contract.
#
# From Naval and Yusta, "Water-Energy Management for Demand Charges and Energy Cost Optimization
# of a Pumping Stations System": the power terms, the excess weights and the excess price. From
# Naval, Sánchez and Yusta, "A virtual power plant optimal dispatch model with large and
# small-scale distributed renewable generation": the sale terms and the supplier's factor.
# Neither prints the other terms of the purchase price; `assumed` lists them.
name: Spain 2017, six periods
timezone: Europe/Madrid
assumed: >-
  the purchase price's energy terms, capacity payments, losses, system costs and fee, which are
  round figures of the size usual in 2017

periods:  # dearest first
  P1: {power_eur_kw_year: 39.139427, excess_weight: 1.00, energy_eur_mwh: 26.7, capacity_eur_mwh: 6.4, loss_fraction: 0.068}
  P2: {power_eur_kw_year: 19.586654, excess_weight: 0.50, energy_eur_mwh: 19.9, capacity_eur_mwh: 3.0, loss_fraction: 0.066}
  P3: {power_eur_kw_year: 14.334178, excess_weight: 0.37, energy_eur_mwh: 10.6, capacity_eur_mwh: 2.0, loss_fraction: 0.065}
  P4: {power_eur_kw_year: 14.334178, excess_weight: 0.37, energy_eur_mwh: 5.3, capacity_eur_mwh: 1.5, loss_fraction: 0.063}
  P5: {power_eur_kw_year: 14.334178, excess_weight: 0.37, energy_eur_mwh: 3.4, capacity_eur_mwh: 1.5, loss_fraction: 0.063}
  P6: {power_eur_kw_year: 6.540177, excess_weight: 0.17, energy_eur_mwh: 2.1, capacity_eur_mwh: 0.0, loss_fraction: 0.054}
excess_eur_kw: 1.4064
ordered_contracts: true

purchase: {system_costs_eur_mwh: 4.5, supplier_factor: 1.15, fee_eur_mwh: 1.0}
sale: {tax_fraction: 0.07, toll_eur_mwh: 0.5}

calendar:
  otherwise: P6  # nights, weekends, holidays and all of August
  holidays: []
  seasons:
    - dates: [Jan, Feb, Dec]
      hours: {P1: [10-13, 18-21], P2: [8-10, 13-18, 21-24]}
    - dates: [16 Jun - 31 Jul]
      hours: {P1: [11-19], P2: [8-11, 19-24]}
    - dates: [1 Jun - 15 Jun, Sep]
      hours: {P3: [9-15], P4: [8-9, 15-24]}
    - dates: [Mar, Nov]
      hours: {P3: [16-22], P4: [8-16, 22-24]}
    - dates: [Apr, May, Oct]
      hours: {P5: [8-24]}
