description: A split, one-way migration and a change of size.
time_units: years
generation_time: 25
demes:
  - name: ancestor
    epochs:
      - {start_size: 150, end_time: 7500}
  - name: A
    ancestors: [ancestor]
    epochs:
      - {start_size: 300}
  - name: B
    ancestors: [ancestor]
    epochs:
      - {start_size: 20, end_time: 1000}
      - {start_size: 80}
migrations:
  - {source: A, dest: B, rate: 0.01}
