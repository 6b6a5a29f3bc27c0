description: Three human populations, with the parameters of Gutenkunst et al. (2009).
doi: [https://doi.org/10.1371/journal.pgen.1000695]
time_units: years
generation_time: 25
demes:
- name: YRI
  epochs: [{start_size: 7300, end_time: 220000}, {start_size: 12300}]
- name: CEU
  ancestors: [YRI]
  start_time: 140000
  epochs: [{start_size: 2100, end_time: 21200}, {start_size: 1000, end_size: 29725}]
- name: CHB
  ancestors: [CEU]
  start_time: 21200
  epochs: [{start_size: 510, end_size: 54090}]
migrations:
- {demes: [YRI, CEU], rate: 0.00025, end_time: 21200}
- {demes: [YRI, CEU], rate: 0.00003, start_time: 21200}
- {demes: [YRI, CHB], rate: 0.000019}
- {demes: [CEU, CHB], rate: 0.000096}
